#include "experiment/specification.hpp"

#include <algorithm>

namespace ecotone {

const char* range_fault(double value, Parameter::Range range) {
  if (std::isnan(value)) return "is NaN (not a number, or no-data)";
  if (std::isinf(value)) return "is infinite";
  if (range == Parameter::Range::positive && value <= 0) return "must be positive";
  if (range == Parameter::Range::non_negative && value < 0) return "must not be negative";
  return nullptr;
}

const char* name(Method method) {
  static constexpr std::array names{"auto", "stabilized", "imex", "bdf", "rosenbrock", "explicit"};
  return names.at(static_cast<std::size_t>(method));
}

std::vector<int> Domain::faces() const {
  std::vector<int> list;
  list.reserve(edge + 1);
  for (int face = 0; face < 2 * grid.dimension; ++face) list.push_back(face);
  if (inside) list.push_back(edge);
  return list;
}

Expressions Specification::reactions() const {
  Expressions list;
  for (const auto& one : species) list.push_back(one.reaction);
  return list;
}

Words Specification::species_names() const {
  Words names;
  for (const auto& one : species) names.push_back(one.name);
  return names;
}

VariableSet Specification::forcing() const {
  VariableSet set = variables_of(reactions());
  for (const auto& one : species) {
    for (const int face : domain.faces()) set |= one.transport.boundary.at(face).value.value.variables();
  }
  return set & ~variable::species;
}

bool Specification::is_closed(const Transport& transport) const {
  const auto faces = domain.faces();
  return transport.is_immobile() ||
         std::all_of(faces.begin(), faces.end(), [&](int face) { return transport.boundary.at(face).is_no_flux(); });
}

bool Specification::has_boundary_values(const Transport& transport) const {
  const auto faces = domain.faces();
  return !transport.is_immobile() && std::any_of(faces.begin(), faces.end(), [&](int face) {
    return !transport.boundary.at(face).value.value.equals(0);
  });
}

bool Specification::has_uniform_states() const {
  return forcing() == 0 &&
         std::all_of(species.begin(), species.end(), [&](const Species& one) { return is_closed(one.transport); });
}

Node resolved(const Document& document, const Specification& specification) {
  Node root = document.root;
  for (const auto& [path, value] : specification.completions) set_value(root, path, value);
  return root;
}

}  // namespace ecotone
