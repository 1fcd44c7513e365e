#include "solvers/local_spectra.hpp"

namespace ecotone {
namespace {

/// Beyond two species eigenvalues have no closed form, and this many cells are sampled.
constexpr Index sampled_cells = 2000;

Dense block_at(const Fields& blocks, Index cell) {
  Dense block(blocks.species());
  for (int k = 0; k < blocks.species(); ++k) block[k] = blocks[k][cell];
  return block;
}

/// A bound on the spectrum that the species' units do not enter: Gershgorin's, with sqrt|J_ij J_ji| off the diagonal.
double balanced_radius(const Dense& block, std::size_t n) {
  double radius = 0;
  for (std::size_t i = 0; i < n; ++i) {
    double row = 0;
    for (std::size_t j = 0; j < n; ++j) row += std::sqrt(std::abs(block[i * n + j] * block[j * n + i]));
    radius = std::max(radius, row);
  }
  return radius;
}

/// Between samples, a cell is passed over only if it is like the last one examined.
bool is_like(std::span<const double> values, std::span<const double> others) {
  constexpr double share = 0.05;
  return std::ranges::equal(values, others, [](double a, double b) { return std::abs(a - b) <= share * std::abs(b); });
}

/// The largest real part in the spectrum of J - mu D, from mu = `lowest` on.
double growth_beyond(const Dense& block, const std::vector<double>& diffusivities, double lowest) {
  constexpr double ratio = 1.3;        // between samples, which a dispersion relation's peak is far wider than
  constexpr double damped_beyond = 2;  // mu d, in units of the block's radius
  const std::size_t n = diffusivities.size();
  double slowest = HUGE_VAL, growth = -HUGE_VAL;
  for (const double d : diffusivities) slowest = std::min(slowest, d > 0 ? d : HUGE_VAL);
  const double highest = damped_beyond * balanced_radius(block, n) / slowest;
  for (int k = 0; lowest * std::pow(ratio, k) < highest; ++k) {
    Dense damped = block;
    for (std::size_t i = 0; i < n; ++i) damped[i * n + i] -= lowest * std::pow(ratio, k) * diffusivities[i];
    growth = std::max(growth, eigenvalues(damped)[0].real());
  }
  return growth;
}

}  // namespace

LocalSpectra local_spectra(const Fields& blocks, const Team& team) {
  const int n = static_cast<int>(std::lround(std::sqrt(blocks.species())));
  LocalSpectra reach;
  Dense J(blocks.species());
  for (Index cell = 0; cell < blocks.cells(); ++cell) {
    for (int k = 0; k < n * n; ++k) J[k] = blocks[k][cell];
    if (!is_finite(J)) reach.radius = std::numeric_limits<double>::infinity();
    for (int i = 0; i < n; ++i) {
      reach.real = std::max(reach.real, J[i * n + i]);
      for (int j = 0; j < i; ++j)
        reach.imaginary = std::max(reach.imaginary, std::sqrt(std::max(0.0, -J[i * n + j] * J[j * n + i])));
    }
    if (!is_finite(J) || (n > 2 && cell % (blocks.cells() / sampled_cells + 1) != 0)) continue;
    for (const auto& value : n > 1 ? eigenvalues(J) : Spectrum{J[0]}) {
      reach = {std::max(reach.real, value.real()), std::max(reach.imaginary, value.imag()),
               std::max(reach.radius, std::abs(value))};
    }
  }
  std::array values{reach.real, reach.imaginary, reach.radius};
  team.reduce(values, MPI_MAX);
  return {values[0], values[1], values[2]};
}

double shift_beyond(const LocalSpectra& local, double transport_radius) {
  constexpr double of_edge = 1e-3, of_reactions = 1e-6, of_transport = 1e-12;
  return local.real + local.imaginary + of_edge * std::abs(local.real) + of_reactions * local.radius +
         of_transport * transport_radius;
}

Enclosure spectral_enclosure(const Fields& blocks, const Team& team) {
  const int n = static_cast<int>(std::lround(std::sqrt(blocks.species())));
  std::array bounds{-HUGE_VAL, 0.0};
  for (Index cell = 0; cell < blocks.cells(); ++cell) {
    for (int i = 0; i < n; ++i) {
      double symmetric = blocks[i * n + i][cell], skew = 0;  // Gershgorin's bounds on the two parts
      for (int j = 0; j < n; ++j) {
        const double there = blocks[i * n + j][cell], back = blocks[j * n + i][cell];
        symmetric += j == i ? 0 : std::abs(there + back) / 2;
        skew += std::abs(there - back) / 2;
      }
      bounds = {std::max(bounds[0], symmetric), std::max(bounds[1], skew)};
    }
  }
  team.reduce(bounds, MPI_MAX);
  return {bounds[0], bounds[1]};
}

double subgrid_growth(const System& system, const Fields& state) {
  const Problem& problem = system.problem();
  const Grid& grid = problem.grid();
  double widest = 0;
  for (int axis = 0; axis < grid.dimension; ++axis)
    widest = std::max(widest, grid.cells[axis] > 1 ? grid.spacing(axis) : 0);
  const double resolved = 1 / (widest * widest);  // six cells to a wave, where the stencil's mu is 8% low
  const Fields blocks = system.jacobian_blocks(0, state);
  const Index stride = system.member_count() > 2 ? system.region().total / sampled_cells + 1 : 1;
  double growth = -HUGE_VAL;
  std::vector<double> diffusivities(system.members().size()), last_diffusivities;
  Dense last_block;
  system.region().for_each([&](const Cell& cell, Index position, Index) {
    const Dense block = block_at(blocks, position);
    for (int k = 0; k < system.member_count(); ++k)
      diffusivities[k] = problem.diffusion(system.members()[k]).diffusivity(cell);
    if (grid.all().offset(cell) % stride != 0 && is_like(block, last_block) &&
        is_like(diffusivities, last_diffusivities))
      return;
    last_block = block;
    last_diffusivities = diffusivities;
    // One species, or several that diffuse alike, grow fastest in their longest ripples.
    const auto [least, most] = std::ranges::minmax(diffusivities);
    if (least < most && is_finite(block)) growth = std::max(growth, growth_beyond(block, diffusivities, resolved));
  });
  return system.team().max(growth);
}

}  // namespace ecotone
