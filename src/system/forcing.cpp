#include "system/forcing.hpp"

namespace ecotone {
namespace {

/// Numbers the parts as `Reactions` does, but leaves those in time alone as formulas. Gives the others by variable.
std::map<int, Expression> separate(const Expressions& formulas, Forcing& forcing) {
  std::map<int, Expression> parts;
  forcing.formulas = rewrite(formulas, [&](const Expression& part) -> std::optional<Expression> {
    const bool is_timed = part.uses(variable::time);
    if (part.is_constant() || part.uses(variable::species) || (is_timed && part.uses(variable::space))) return {};
    const int index = forcing.variables++;
    if (is_timed) return part;
    parts[index] = part;
    return Expression::of_variable(index);
  });
  return parts;
}

Forcing forcing_in_cells(const Problem& problem) {
  Forcing forcing;
  separate(problem.specification().reactions(), forcing);
  forcing.sample = [&problem](int index) {
    const CoefficientTable table = problem.reactions().coefficients(problem.habitat().spans());
    const Index column = std::ranges::find(table.variables, index) - table.variables.begin();
    std::vector<double> values(table.rows);
    for (Index row = 0; row < table.rows; ++row) values[row] = table.values.at(row * table.variables.size() + column);
    return values;
  };
  forcing.cells = [&problem] {
    std::vector<Index> cells;
    problem.habitat().for_each_cell([&](const Cell& cell, Index i) {
      cells.insert(cells.end(), problem.reactions().coefficients({{cell, 1, 0, i}}).rows, i);
    });
    return cells;
  };
  return forcing;
}

Forcing forcing_on_face(Problem& problem, int species, int face, const Expression& value) {
  Forcing forcing;
  forcing.sample = [&problem, species, face, parts = separate({value}, forcing)](int index) {
    const Coefficient part(problem.habitat(), {parts.at(index), {}}, false);
    std::vector<double> values;
    for (const auto& source : problem.diffusion(species).sources(0)) {
      if (source.face == face) values.push_back(part.unchecked(source.at));
    }
    return values;
  };
  return forcing;
}

}  // namespace

std::vector<Forcing> forcing_of(const System& system) {
  Problem& problem = system.problem();
  const Specification& specification = problem.specification();
  std::vector<Forcing> list;
  if ((variables_of(specification.reactions()) & variable::time) != 0) list.push_back(forcing_in_cells(problem));
  for (const int s : system.members()) {
    for (const int face : specification.domain.faces()) {
      const Expression& value = specification.species[s].transport.boundary.at(face).value.value;
      if (value.uses(variable::time)) list.push_back(forcing_on_face(problem, s, face, value));
    }
  }
  return list;
}

}  // namespace ecotone
