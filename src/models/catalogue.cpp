#include <algorithm>

#include "models/model.hpp"

namespace ecotone {
namespace {

Model custom() {
  Model model;
  model.name = "custom";
  model.summary = "your own reactions, for 1 to 16 species";
  model.species.clear();
  model.symbols.clear();
  return model;
}

}  // namespace

const std::vector<Model>& models() {
  static const std::vector<Model> all{
      beddington_deangelis(), ratio_dependent(), beddington_deangelis_memory(), leslie_gower(), khellaf_hamri(),
      self_limiting(),        custom()};
  return all;
}

const Model* find_model(std::string_view name) {
  const auto matches = [folded = fold(name)](const std::string& candidate) { return fold(candidate) == folded; };
  for (const auto& model : models()) {
    if (matches(model.name) || std::any_of(model.aliases.begin(), model.aliases.end(), matches)) return &model;
  }
  return nullptr;
}

Words model_names() {
  Words names;
  for (const auto& model : models()) names.push_back(model.name);
  return names;
}

}  // namespace ecotone
