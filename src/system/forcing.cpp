#include "system/forcing.hpp"

namespace ecotone {
namespace {

using SiteValues = std::function<std::vector<double>(const Coefficient&)>;

Forcing separate(const Habitat& habitat, const Expressions& formulas, const SiteValues& at_sites) {
  Expressions parts;
  Forcing forcing;
  forcing.formulas = rewrite(formulas, [&](const Expression& part) -> std::optional<Expression> {
    if (!part.uses(variable::space) || part.uses(variable::time | variable::species)) return {};
    parts.push_back(part);
    return Expression::of_variable(variable::count + forcing.spatial_parts++);
  });
  forcing.sample = [&habitat, parts, at_sites](int k) { return at_sites(Coefficient(habitat, {parts[k], {}}, false)); };
  return forcing;
}

}  // namespace

std::vector<Forcing> forcing_of(const System& system) {
  Problem& problem = system.problem();
  const Specification& specification = problem.specification();
  const Habitat& habitat = problem.habitat();
  std::vector<Forcing> list;
  if (const Expressions reactions = specification.reactions(); (variables_of(reactions) & variable::time) != 0) {
    list.push_back(separate(habitat, reactions, [&habitat](const Coefficient& part) {
      const Array means = part.cell_means();
      std::vector<double> values;
      habitat.for_each_cell([&](const Cell&, Index i) { values.push_back(means[i]); });
      return values;
    }));
  }
  for (const int s : system.members()) {
    for (const int face : specification.domain.faces()) {
      const Expression& value = specification.species[s].transport.boundary.at(face).value.value;
      if (!value.uses(variable::time)) continue;
      list.push_back(separate(habitat, {value}, [&problem, s, face](const Coefficient& part) {
        std::vector<double> values;
        for (const auto& source : problem.diffusion(s).sources(0)) {
          if (source.face == face) values.push_back(part.unchecked(source.at));
        }
        return values;
      }));
    }
  }
  return list;
}

}  // namespace ecotone
