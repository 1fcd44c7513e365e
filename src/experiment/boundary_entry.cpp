#include <fmt/format.h>

#include <algorithm>

#include "experiment/sections.hpp"

namespace ecotone {
namespace {

Condition read_condition(const Entry& entry, Scope& scope) {
  enum Type { no_flux, neumann, dirichlet, periodic, robin };
  const Words types{"no-flux|zeroflux|reflecting", "neumann", "dirichlet|absorbing", "periodic", "robin"};
  Condition condition;
  const bool is_map = entry.is(Node::Kind::map);
  if (is_map) entry.allow({"type", "beta", "a", "b", "value"});
  const bool has_weights = entry.has("a") || entry.has("b"), has_beta = entry.has("beta");
  const bool is_implied = !entry.has("type") && (has_weights || has_beta);
  const std::size_t type =
      is_implied ? std::size_t{robin} : (is_map ? entry["type"].required("dirichlet") : entry).choice(types);
  if (type == periodic) {
    if (is_map && entry.members().size() > 1) entry.fail("a periodic boundary takes no other keys");
    condition.periodic = true;
    return condition;
  }
  if (type == robin && has_weights == has_beta)
    entry.fail("a Robin boundary takes either beta, or a and b, as in {type: robin, beta: 0.5}");
  if (type != robin && has_weights) entry.fail("a and b belong to 'type: robin'");

  condition.sets_gradient = type != no_flux;
  condition.a = type == dirichlet ? 1 : 0;
  if (has_beta) {
    const double beta = scope.number(entry["beta"]);
    if (beta < 0 || beta > 1)
      entry["beta"].fail(fmt::format("it is {} and must lie between 0 (Neumann) and 1 (Dirichlet)", beta));
    if (type != robin && beta != condition.a)
      entry["beta"].fail(fmt::format("it contradicts the type, which means beta = {}; use 'type: robin'", condition.a));
    condition.a = beta;
  }
  condition.b = 1 - condition.a;
  if (entry.has("value")) condition.value = scope.quantity(entry["value"], scope.space() | variable::time);
  if (has_weights) {
    const double a = scope.number(entry["a"].required("1")), b = scope.number(entry["b"].required("1"));
    if (a * b < 0 || a + b == 0)
      entry.fail("a and b must have the same sign and not both be zero; n is the outward normal");
    condition.a = a / (a + b);
    condition.b = b / (a + b);
    condition.value.value = condition.value.value / (a + b);
  }
  return condition;
}

}  // namespace

void read_boundary(const Entry& entry, Scope& scope, Domain& domain, Transport& transport) {
  const Words faces{"x_min", "x_max", "y_min", "y_max", "z_min", "z_max", "edge", "all"};
  const bool by_face =
      std::any_of(faces.begin(), faces.end(), [&](const std::string& face) { return entry.has(face); });
  if (entry.is(Node::Kind::map) && !by_face) {
    Words keys = faces;
    keys.insert(keys.end(), {"type", "beta", "a", "b", "value"});
    entry.allow(keys);
  }
  if (by_face) entry.allow(faces);
  const Entry common = by_face ? entry["all"] : entry;
  Boundary& boundary = transport.boundary;
  if (common) boundary.fill(read_condition(common, scope));
  if (boundary[edge].periodic) boundary[edge] = {};
  for (int face = 0; face <= edge; ++face) {
    if (!entry.has(faces[face])) continue;
    const Entry given = entry[faces[face]];
    const int dimension = domain.grid.dimension;
    if (dimension > 0 && face == edge && !domain.inside && !transport.inside)
      given.fail("the domain has no shape and so no edge; use 'all' or the faces x_min, x_max, ...");
    if (dimension > 0 && face < edge && face / 2 >= dimension)
      given.fail(fmt::format("a {}D domain has no such face", dimension));
    boundary.at(face) = read_condition(given, scope);
    if (face == edge && boundary[edge].periodic) given.fail("the edge of a shape cannot be periodic");
  }
  for (int face = 2 * domain.grid.dimension; face < edge; ++face) boundary.at(face) = {};
  std::string kinds;
  for (const int face : domain.faces(transport)) {
    const Condition& condition = boundary.at(face);
    kinds += condition.periodic ? "periodic " : fmt::format("{} ", condition.a);
    if (!transport.is_plain() && condition.a == 0 && condition.sets_gradient) kinds += "neumann ";
    if (!transport.is_plain() && !condition.sets_gradient && !condition.value.value.equals(0))
      entry.fail("no-flux takes no value with this movement; 'type: neumann' gives dw/dn a value");
    if (face == edge || !condition.periodic) continue;
    if (!boundary.at(face ^ 1).periodic)
      entry.fail(fmt::format("{} is periodic, so {} must be periodic too", faces[face], faces[face ^ 1]));
    domain.periodic.at(face / 2) = true;
  }
  scope.identify(entry.path(), kinds);
  if (!entry && domain.grid.dimension > 0) scope.complete(entry, "no-flux");
}

}  // namespace ecotone
