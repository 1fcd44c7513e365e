#include "space/diffusion.hpp"

#include <numeric>

namespace ecotone {
namespace {

/// A rim is treated by its crossings when a h exceeds this share of b: the Robin length b/a is under two cells.
constexpr double strong_absorption = 0.5;
/// No irregular cell's Gershgorin radius exceeds a whole cell's by more than this factor.
constexpr double radius_allowance = 1.25;
/// As shares of a link: how far to either side of a face the habitat is probed, and how near a centre the rim can be.
constexpr double beside_face = 1e-7, nearest_rim = 1e-9;

double gershgorin(const Balance& balance) {
  return 2 * std::accumulate(balance.links.begin(), balance.links.end(), 0.0) + balance.loss;
}

bool is_timed(const Condition& condition) { return condition.value.value.uses(variable::time); }

Point face_centre(const Grid& grid, const Cell& cell, int face) {
  Point point = grid.point(cell);
  point[face / 2] = grid.coordinate(face / 2, cell[face / 2], face % 2);
  return point;
}

Point outward_axis(int face) {
  Point normal{};
  normal[face / 2] = face % 2 == 0 ? -1 : 1;
  return normal;
}

const Facet* nearest(const std::vector<Facet>& facets, const Point& point) {
  const auto found = std::min_element(facets.begin(), facets.end(), [&](const Facet& a, const Facet& b) {
    return dot(a.at - point, a.at - point) < dot(b.at - point, b.at - point);
  });
  return found != facets.end() ? &*found : nullptr;
}

}  // namespace

Diffusion::Diffusion(const Habitat& habitat, const Transport& transport, Conductance conductance)
    : habitat_(&habitat),
      boundary_(transport.boundary),
      diffusivity_(habitat, transport.diffusion),
      conductance_(conductance),
      immobile_(transport.is_immobile() || habitat.partition().grid().dimension == 0) {
  if (immobile_) return;
  const Partition& partition = habitat.partition();
  const Grid& grid = partition.grid();
  const Expression& d = transport.diffusion.value;
  stencil_.partition = &partition;
  stencil_.fills_box = !habitat.is_shaped();
  for (int axis = 0; axis < grid.dimension; ++axis) {
    stencil_.periodic[axis] = transport.is_periodic(axis);
    if (d.is_constant()) {
      stencil_.links[axis] = d.value() / (grid.spacing(axis) * grid.spacing(axis));
      radius_ += 4 * stencil_.links[axis];
    } else {
      stencil_.faces[axis] = partition.make_padded();
    }
  }
  set_walls();
  for (const auto& condition : boundary_) {
    values_.emplace_back(habitat, condition.value);
    values_vary_ = values_vary_ || is_timed(condition);
  }

  const Box reach = partition.grown(partition.depth(), stencil_.periodic).overlap(partition.padded());
  const auto mark_row = [&] { stencil_.row_starts.emplace_back(stencil_.runs.size(), stencil_.irregular.size()); };
  partition.padded().for_each_row([&](Cell cell) {
    mark_row();
    const std::size_t runs_before = stencil_.runs.size();
    for (cell[0] = reach.low[0]; reach.contains(cell); ++cell[0]) {
      if (habitat.is_shaped() && !habitat.is_plain(cell)) {
        if (habitat.is_active(cell)) add_irregular(cell);
        continue;
      }
      if (stencil_.runs.size() == runs_before || stencil_.runs.back().high != cell[0])
        stencil_.runs.push_back({cell[0], cell[0]});
      ++stencil_.runs.back().high;
      add_plain(cell);
    }
  });
  mark_row();
  for (auto& source : sources_) {
    const Coefficient& value = values_[source.face];
    const bool is_averaged = source.face != edge && value.is_rough() && !is_timed(boundary_[source.face]);
    source.rate = source.weight * (is_averaged ? value.face_mean(source.cell, source.face) : value.at(source.at));
  }
}

/// With the boundary midway between a cell and its ghost, a w + b dw/dn = 0 makes the ghost a multiple of the cell.
/// Where d varies, the multiple is fixed and the wall's face coefficient carries the condition.
void Diffusion::set_walls() {
  const Grid& grid = habitat_->partition().grid();
  for (int face = 0; face < 2 * grid.dimension; ++face) {
    const double reach = boundary_[face].a * grid.spacing(face / 2) / 2, b = boundary_[face].b;
    stencil_.mirror[face] = stencil_.faces[0].empty() ? (b - reach) / (b + reach) : -1;
  }
}

bool Diffusion::is_wall(const Cell& cell, int face) const {
  const int axis = face / 2;
  return !stencil_.periodic[axis] && cell[axis] == (face % 2 == 0 ? 0 : habitat_->partition().grid().cells[axis] - 1);
}

double Diffusion::link(const Cell& cell, int face) const {
  if (stencil_.faces[0].empty()) return stencil_.links[face / 2];
  const double h = habitat_->partition().grid().spacing(face / 2);
  return 2 / (h * h *
              (1 / diffusivity_.half_link_mean(cell, face, conductance_) +
               1 / diffusivity_.half_link_mean(across(cell, face), face ^ 1, conductance_)));
}

Diffusion::Opening Diffusion::wall(const Cell& cell, int face) const {
  const Grid& grid = habitat_->partition().grid();
  const double a = boundary_[face].a, b = boundary_[face].b, h = grid.spacing(face / 2);
  const Point at = face_centre(grid, habitat_->partition().wrapped(cell), face);
  double resistance = 0;  // half a cell of diffusion, in series with the wall
  if (a > 0) resistance += a * h / 2 / diffusivity_.half_link_mean(cell, face, conductance_);
  if (b > 0) resistance += b / diffusivity_.at_boundary(cell, at);
  return {at, face, 1 / (h * resistance), outward_axis(face), 1 / h, h / 2};
}

void Diffusion::add_plain(const Cell& cell) {
  const Partition& partition = habitat_->partition();
  const bool varies = !stencil_.faces[0].empty();
  Balance balance;
  for (int face = 0; face < 2 * partition.grid().dimension; ++face) {
    if (is_wall(cell, face) && !boundary_[face].is_no_flux()) {
      const Opening opening = wall(cell, face);
      add_sources(cell, {opening}, 1);
      balance.links[face] = opening.gain * boundary_[face].a / 2;
    } else if (varies && !is_wall(cell, face)) {
      balance.links[face] = link(cell, face);
    }
    const Cell upper = face % 2 == 0 ? cell : across(cell, face);
    if (varies && partition.padded().contains(upper))
      stencil_.faces[face / 2][partition.offset(upper)] = balance.links[face];
  }
  if (varies) radius_ = std::max(radius_, gershgorin(balance));
}

double Diffusion::whole_cell_radius(const Cell& cell) const {
  const Grid& grid = habitat_->partition().grid();
  double sum = 0;
  for (int axis = 0; axis < grid.dimension; ++axis) sum += 4 / (grid.spacing(axis) * grid.spacing(axis));
  return sum * diffusivity(cell);
}

/// Neumann and mild Robin rims: fluxes through the open parts of the faces and through the rim's true area.
Balance Diffusion::by_apertures(const Cell& cell, Openings& openings, bool with_rim) const {
  const Grid& grid = habitat_->partition().grid();
  Balance balance;
  for (int face = 0; face < 2 * grid.dimension; ++face) {
    const double open = habitat_->aperture(cell, face);
    if (open == 0) continue;
    if (is_wall(cell, face)) {
      openings.push_back(wall(cell, face));
      openings.back().gain *= open;
      openings.back().area *= open;
    } else {
      balance.links[face] =
          link(cell, face) * open * std::min(habitat_->flux_factor(cell), habitat_->flux_factor(across(cell, face)));
    }
  }
  const Condition& rim = boundary_[edge];
  for (const Facet& facet : with_rim ? habitat_->rim(cell) : std::vector<Facet>()) {
    const double d = diffusivity_.at_boundary(cell, facet.at);
    openings.push_back({facet.at, edge, d * facet.area / grid.cell_volume() / (rim.b + rim.a * facet.distance),
                        facet.normal, facet.area / grid.cell_volume(), facet.distance});
  }
  return balance;
}

/// Dirichlet and strong Robin rims, where the flux form above would divide by a vanishing distance: each link that
/// meets the rim ends there. A cell whose centre is outside just follows the boundary value.
Balance Diffusion::by_crossings(const Cell& cell, Openings& openings) const {
  const Grid& grid = habitat_->partition().grid();
  const Cell home = habitat_->partition().wrapped(cell);
  const Condition& rim = boundary_[edge];
  const Point centre = grid.point(home);
  const Indicator inside = [this](const Point& point) { return habitat_->contains(point); };
  Balance balance;
  if (!habitat_->centre_inside(cell)) {
    const Point inner = habitat_->inner_point(cell);
    const double gain = habitat_->weight(cell) * whole_cell_radius(cell) / rim.a, depth = grid.spacing(0) / 2;
    openings.push_back(
        {between(inner, centre, find_crossing(inside, inner, centre)), edge, gain, {}, gain * rim.a * depth, depth, 0});
    return balance;
  }
  for (int face = 0; face < 2 * grid.dimension; ++face) {
    const Cell other = across(cell, face);
    const Point middle = face_centre(grid, home, face), near = between(centre, middle, 1 - beside_face);
    const Point beyond = between(centre, middle, 1 + beside_face), next = between(centre, middle, 2);
    const bool reaches_face = inside(near), at_grid_end = !grid.all().contains(across(home, face));
    if (reaches_face && is_wall(cell, face)) {
      openings.push_back(wall(cell, face));
      continue;
    }
    const Cell other_home = habitat_->partition().wrapped(other);
    const bool enters_other = reaches_face && inside(between(grid.point(other_home),
                                                             face_centre(grid, other_home, face ^ 1), 1 - beside_face));
    if (enters_other && habitat_->centre_inside(other)) {
      balance.links[face] = link(cell, face);
      continue;
    }
    double share = 0.5;  // of the way to the next centre
    if (!reaches_face) share = 0.5 * find_crossing(inside, centre, near);
    if (enters_other && !at_grid_end) share = 0.5 + 0.5 * find_crossing(inside, beyond, next);
    const Point at = between(centre, next, share);
    const double h = grid.spacing(face / 2);
    double resistance = rim.a * std::max(share, nearest_rim) * h, slant = 1;
    if (rim.b > 0) {  // the Robin length b/a along the normal is longer along the axis
      std::vector<Facet> facets = habitat_->rim(share > 0.5 && habitat_->is_active(other) ? other : cell);
      std::erase_if(facets, [&](const Facet& facet) { return facet.normal[face / 2] * (face % 2 == 0 ? -1 : 1) <= 0; });
      const Facet* facet = nearest(facets, at);
      if (facet != nullptr) slant = std::abs(facet->normal[face / 2]);
      resistance += rim.b / slant;
    }
    openings.push_back({at, edge, diffusivity_.at_boundary(cell, at) / (h * resistance), outward_axis(face), 1 / h,
                        std::max(share, nearest_rim) * h, 1 / slant});
  }
  return balance;
}

bool Diffusion::absorbs_strongly() const {
  return boundary_[edge].a * habitat_->partition().grid().widest_spacing() > strong_absorption * boundary_[edge].b;
}

Diffusion::Openings Diffusion::openings(const Cell& cell) const {
  Openings found;
  if (immobile_) return found;
  if (!habitat_->is_shaped() || habitat_->is_plain(cell)) {
    for (int face = 0; face < 2 * habitat_->partition().grid().dimension; ++face) {
      if (is_wall(cell, face)) found.push_back(wall(cell, face));
    }
  } else {
    (void)(absorbs_strongly() ? by_crossings(cell, found) : by_apertures(cell, found, !boundary_[edge].is_sealed()));
  }
  std::erase_if(found, [&](const Opening& opening) { return boundary_[opening.face].is_sealed(); });
  return found;
}

void Diffusion::add_irregular(const Cell& cell) {
  const bool is_strong = absorbs_strongly();
  Openings openings;
  Balance balance =
      is_strong ? by_crossings(cell, openings) : by_apertures(cell, openings, !boundary_[edge].is_no_flux());
  for (const auto& opening : openings) balance.loss += opening.gain * boundary_[opening.face].a;

  // A cell that the boundary drains very fast sits at the boundary value. More mass only slows its approach.
  balance.mass = habitat_->weight(cell);
  if (const double whole = whole_cell_radius(cell); whole > 0 && (is_strong || balance.loss > 0)) {
    balance.mass =
        std::max(balance.mass, (is_strong ? gershgorin(balance) : balance.loss) / (radius_allowance * whole));
  }
  radius_ = std::max(radius_, gershgorin(balance) / balance.mass);
  add_sources(cell, openings, balance.mass);
  irregular_[habitat_->partition().offset(cell)] = balance;
  for (double& entry : balance.links) entry /= balance.mass;
  stencil_.irregular.push_back({cell[0], balance.links, balance.loss / balance.mass});
}

void Diffusion::add_sources(const Cell& cell, const Openings& openings, double mass) {
  if (!habitat_->partition().owned().contains(cell)) return;
  for (const Opening& opening : openings) {
    const Point& at = opening.at;
    const int face = opening.face;
    const Expression& value = boundary_[face].value.value;
    if (value.equals(0)) continue;
    // A raster or a comparison is read on the habitat's side of the boundary.
    const Point place = values_[face].is_rough() ? between(at, habitat_->inner_point(cell), inward_nudge) : at;
    sources_.push_back({cell, place, face, opening.gain / mass, 0});
  }
}

const std::vector<Diffusion::Source>& Diffusion::sources(double time) {
  if (!values_vary_ || time == time_) return sources_;
  time_ = time;
  for (auto& value : values_) value.set(variable::t, time);
  for (auto& source : sources_) {
    if (is_timed(boundary_[source.face])) source.rate = source.weight * values_[source.face].unchecked(source.at);
  }
  return sources_;
}

/// A value such as sin(pi x) at x = 1 is tiny beside the values near it, which a true one is not.
int Diffusion::sign_of(const Source& source) const {
  constexpr double reach = 0.1;        // of a cell
  constexpr double negligible = 1e-4;  // above what `inward_nudge` makes of a zero within that reach
  const Grid& grid = habitat_->partition().grid();
  Point low = source.at, high = source.at;
  for (int axis = 0; axis < grid.dimension; ++axis) {
    low[axis] -= reach * grid.spacing(axis);
    high[axis] += reach * grid.spacing(axis);
  }
  const Interval nearby = values_[source.face].over(low, high);
  const double size = nearby.may_be_undefined || nearby.may_jump ? 0 : nearby.magnitude();
  if (!(std::abs(source.rate) > negligible * size * source.weight)) return 0;
  return source.rate > 0 ? 1 : -1;
}

double Diffusion::mass(const Cell& cell) const {
  if (!habitat_->is_shaped()) return 1;
  if (immobile_) return habitat_->weight(cell);
  const auto found = irregular_.find(habitat_->partition().offset(cell));
  return found != irregular_.end() ? found->second.mass : 1;
}

Balance Diffusion::balance(const Cell& cell) const {
  const Partition& partition = habitat_->partition();
  const Index offset = partition.offset(cell);
  const auto found = irregular_.empty() ? irregular_.end() : irregular_.find(offset);
  Balance result;  // the one value returned, so that it is never copied
  if (found != irregular_.end()) {
    result = found->second;
    return result;
  }
  if (immobile_) result.mass = mass(cell);
  for (int face = 0; !immobile_ && face < 2 * partition.grid().dimension; ++face) {
    const Array& faces = stencil_.faces[face / 2];
    const double entry =
        faces.empty() ? stencil_.links[face / 2] : faces[offset + face % 2 * partition.strides()[face / 2]];
    if (is_wall(cell, face)) {
      result.loss += entry * (1 - stencil_.mirror[face]);
    } else {
      result.links[face] = entry;
    }
  }
  return result;
}

}  // namespace ecotone
