#include "continuation/ripples.hpp"

#include <numbers>

#include "solvers/resolvent.hpp"
#include "verdicts/turing.hpp"

namespace ecotone {
namespace {

constexpr double pi = std::numbers::pi;
/// Relative. Ripples whose mu agree this well at two values of the key agree at all.
constexpr double same_mu_within = 1e-11;

}  // namespace

bool has_plain_ripples(const Specification& specification) {
  return specification.is_ode() || (!specification.domain.inside && has_modes(specification));
}

Ripples::Ripples(const SteadyEquations& equations, const Slice& slice, const State& state)
    : members_(equations.members),
      grid_(slice.specification.domain.grid),
      typical_grid_(equations.context->typical.domain.grid),
      periodic_(slice.specification.domain.periodic),
      is_continuum_(equations.is_continuum) {
  const Fields blocks = slice.system.value().jacobian_blocks(0, state.densities);
  jacobian_.assign(blocks.all().begin(), blocks.all().end());
  movement_.resize(jacobian_.size());
  if (grid_.dimension == 0) return;
  const auto species = static_cast<std::size_t>(state.densities.species());
  const Dense all =
      movement_at(slice.specification, state.densities.all()).value_or(Dense(species * species, std::nan("")));
  auto entry = movement_.begin();
  for (const int row : members_) {
    for (const int column : members_) *entry++ = all[row * species + column];
  }
}

double Ripples::mu_on(const Grid& grid, const Cell& half_waves) const {
  double total = 0;
  for (int axis = 0; axis < grid.dimension; ++axis) {
    const double wavenumber = pi * static_cast<double>(half_waves[axis]) / grid.size[axis], h = grid.spacing(axis);
    total += std::pow(is_continuum_ ? wavenumber : 2 * std::sin(wavenumber * h / 2) / h, 2);
  }
  return total;
}

Dense Ripples::matrix(double mu) const {
  Dense result = jacobian_;
  for (std::size_t k = 0; k < result.size(); ++k) result[k] -= mu * movement_[k];
  return result;
}

/// With the first ripples beyond, since one of those may be the nearest to a peak.
std::vector<std::vector<Cell>> Ripples::groups_up_to(double highest) const {
  Box counts;
  Cell steps{1, 1, 1};
  for (int axis = 0; axis < grid_.dimension; ++axis) {
    steps[axis] = periodic_[axis] ? 2 : 1;
    const Index most = periodic_[axis] ? grid_.cells[axis] / 2 + 1 : grid_.cells[axis];
    for (Cell last{}; counts.high[axis] < most && mu(last) <= highest; ++counts.high[axis])
      last[axis] = counts.high[axis] * steps[axis];
  }
  std::vector<std::tuple<double, double, Cell>> ripples;
  counts.for_each([&](Cell cell) {
    for (int axis = 0; axis < 3; ++axis) cell[axis] *= steps[axis];
    ripples.emplace_back(mu_on(typical_grid_, cell), mu(cell), cell);
  });
  std::ranges::sort(ripples);
  std::vector<std::vector<Cell>> groups;
  std::pair last{-1.0, -1.0};
  for (const auto& [typical, here, cell] : ripples) {
    if (typical - last.first > same_mu_within * typical || std::abs(here - last.second) > same_mu_within * here)
      groups.emplace_back();
    groups.back().push_back(cell);
    last = {typical, here};
  }
  for (auto& group : groups) std::ranges::sort(group, std::greater<>());
  return groups;
}

void Ripples::append(const std::vector<Cell>& group, std::vector<Eigenspace>& list) const {
  int multiplicity = 0;
  for (const Cell& cell : group) {
    int copies = 1;  // a cosine and a sine on each periodic axis
    for (int axis = 0; axis < grid_.dimension; ++axis)
      copies *= periodic_[axis] && cell[axis] > 0 && cell[axis] < grid_.cells[axis] ? 2 : 1;
    multiplicity += copies;
  }
  const Spectrum spectrum = eigenvalues(matrix(mu(group[0])));
  for (int rank = 0; rank < std::ssize(spectrum); ++rank) {
    if (spectrum[rank].imag() >= 0) list.push_back({spectrum[rank], multiplicity, {}, group, rank});
  }
}

Ripples::Leading Ripples::leading() const {
  Leading found;
  Cell shortest{};
  double widest = 0, lowest = HUGE_VAL, highest = 0;
  for (int axis = 0; axis < grid_.dimension; ++axis) {
    shortest[axis] = periodic_[axis] ? grid_.cells[axis] / 2 * 2 : grid_.cells[axis] - 1;
    widest = std::max(widest, shortest[axis] > 0 ? grid_.spacing(axis) : 0);
    lowest = std::min(lowest, std::pow(pi / grid_.size[axis], 2));
  }
  const double finest = mu(shortest);
  bool needs_shortest = false;
  if (finest > 0) {
    const Dispersion dispersion(jacobian_, movement_);
    for (const Mode& peak : dispersion.peaks()) {
      needs_shortest = needs_shortest || peak.mu > finest;
      if (peak.growth_rate > 0 || peak.mu <= finest) highest = std::max(highest, peak.mu);
      // As in `subgrid_growth`: with under six cells to a wave, the grid's ripples are not the habitat's.
      found.hides_instability = found.hides_instability || (peak.growth_rate > 0 && peak.mu * widest * widest > 1);
    }
    found.hides_instability = found.hides_instability || dispersion.is_ill_posed();
    highest = dispersion.is_ill_posed() ? finest : std::max(highest, lowest);
    while (highest < finest && dispersion.at(highest).growth_rate > 0) highest *= 2;
  }
  for (const auto& group : groups_up_to(highest)) append(group, found.list);
  if (needs_shortest &&
      std::ranges::none_of(found.list, [&](const Eigenspace& one) { return one.ripples[0] == shortest; }))
    append({shortest}, found.list);
  return found;
}

Eigenspace Ripples::counterpart(const Eigenspace& other) const {
  std::vector<Eigenspace> list;
  append(other.ripples, list);
  std::erase_if(list, [&](const Eigenspace& one) { return one.rank > other.rank; });
  return list.back();
}

Eigenspace::Vectors Ripples::vectors(const Eigenspace& space, const Slice& slice, const State& state) const {
  constexpr double independent_share = 0.1;
  const auto amplitudes = eigenvector(matrix(mu(space.ripples[0])), space.value);
  const Metric metric = slice.metric_at(state);
  // A standing wave across walls, and along the periodic axes a plane wave in the direction that `signs` gives.
  const auto field = [&](const Cell& half_waves, int signs, bool is_imaginary) {
    State result{slice.problem.make_fields(), 0, state.is_one_cell};
    slice.patch.region().for_each([&](const Cell& cell, Index, Index offset) {
      double standing = 1, phase = 0;
      for (int axis = 0; axis < grid_.dimension; ++axis) {
        const double angle = pi * static_cast<double>(half_waves[axis]) * (static_cast<double>(cell[axis]) + 0.5) /
                             static_cast<double>(grid_.cells[axis]);
        if (periodic_[axis]) phase += ((signs >> axis) & 1) != 0 ? -angle : angle;
        if (!periodic_[axis]) standing *= std::cos(angle);
      }
      for (std::size_t k = 0; k < members_.size(); ++k) {
        result.densities[members_[k]][offset] =
            standing * std::cos(phase) * (is_imaginary ? amplitudes[k].imag() : amplitudes[k].real());
      }
    });
    return result;
  };
  Eigenspace::Vectors result{{}, field(space.ripples[0], 0, false), field(space.ripples[0], 0, true)};
  for (const Cell& half_waves : space.ripples) {
    for (int signs = 0; signs < 1 << grid_.dimension; ++signs)
      metric.extend(result.basis, field(half_waves, signs, false), independent_share);
  }
  return result;
}

}  // namespace ecotone
