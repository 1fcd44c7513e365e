#include "ecotone/ecotone.hpp"
#include "models/model.hpp"
#include "output/json.hpp"
#include "output/text.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

const char* const custom_model = R"(  parameters: {a: 0.1, b: 0.9}
  reactions:            # one formula for each species; the keys are their names
    u: "a - u + u^2*v"
    v: "b - u^2*v"
)";

std::string parameter_names(const Form& form) {
  Words names;
  for (const auto& parameter : form.parameters) names.push_back(parameter.name);
  return join(names);
}

std::string model_section(const Model& model) {
  if (model.is_custom()) return custom_model;
  std::string text;
  for (std::size_t s = 0; s < model.species.size(); ++s)
    text += fmt::format("  # {} ({}) reacts at the rate {}\n", model.species[s], model.symbols[s],
                        model.scaled.reactions[s]);
  for (const auto& [name, formula] : model.scaled.terms) text += fmt::format("  # where {} = {}\n", name, formula);
  text += "  parameters:           # numbers, or formulas in x, y and t\n";
  for (const auto& parameter : model.scaled.parameters)
    text +=
        fmt::format("{:<24}# {}\n", fmt::format("    {}: {}", parameter.name, parameter.example), parameter.meaning);
  if (!model.functions.empty()) text += "  functions:\n";
  for (const auto& [name, formula] : model.functions) text += fmt::format("    {}: \"{}\"\n", name, formula);
  if (model.dimensional)
    text += fmt::format("  # With 'form: dimensional' the parameters are {}\n", parameter_names(*model.dimensional));
  return text;
}

}  // namespace

std::string starter_file(const std::string& name) {
  const Model* model = find_model(name);
  if (model == nullptr) refuse("there is no model '{}'; {}", excerpt(name), suggest(name, model_names()));
  const Words species = model->is_custom() ? Words{"u", "v"} : model->species;
  return fmt::format(R"yaml(# {summary}
# Try: ecotone analyze FILE, then ecotone run FILE
model:
  name: {name}
{model}domain:                 # leave out for the well-mixed ODE
  size: [50, 40]        # one, two or three lengths
  cells: [100, 80]
species:
  {first}:
    diffusion: 1
    boundary: neumann   # or dirichlet, periodic, {{type: robin, beta: 0.5}}
    initial: "equilibrium*(1 + 0.05*noise)"
  {second}:
    diffusion: 20
    boundary: neumann
    initial: "equilibrium"
time:
  end: 100
output:
  directory: out
  every: 5              # time between frames
  formats: [hdf5]       # add vtk for .vti files
seed: 1
)yaml",
                     fmt::arg("summary", model->name + ": " + model->summary), fmt::arg("name", model->name),
                     fmt::arg("model", model_section(*model)), fmt::arg("first", species[0]),
                     fmt::arg("second", species[1]));
}

std::string describe_models(bool as_json) {
  Json list = Json::array();
  std::string text;
  for (const Model& model : models()) {
    Json entry{{"name", model.name},      {"summary", model.summary},     {"aliases", model.aliases},
               {"source", model.source},  {"species", model.species},     {"reactions", model.scaled.reactions},
               {"terms", Json::object()}, {"parameters", Json::object()}, {"dimensional_parameters", nullptr}};
    std::vector<Words> rows;
    for (std::size_t s = 0; s < model.species.size(); ++s)
      rows.push_back({fmt::format("{} ({})", model.species[s], model.symbols[s]), model.scaled.reactions[s]});
    for (const auto& [name, formula] : model.scaled.terms) {
      rows.push_back({name, formula});
      entry["terms"][name] = formula;
    }
    for (const auto& parameter : model.scaled.parameters) entry["parameters"][parameter.name] = parameter.meaning;
    if (!model.is_custom()) rows.push_back({"parameters", parameter_names(model.scaled)});
    if (model.dimensional) {
      rows.push_back({"dimensional", parameter_names(*model.dimensional)});
      for (const auto& parameter : model.dimensional->parameters)
        entry["dimensional_parameters"][parameter.name] = parameter.meaning;
    }
    if (!model.source.empty()) rows.push_back({"source", model.source});
    text +=
        fmt::format("{}{}\n{}", text.empty() ? "" : "\n", wrapped(model.name + ": " + model.summary, 2), table(rows));
    list.push_back(entry);
  }
  return as_json ? dump({{"models", list}}) : text;
}

}  // namespace ecotone
