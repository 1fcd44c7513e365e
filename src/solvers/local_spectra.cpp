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

/// Calls visit(eigenvalues of J - mu D) for ripples from mu = `lowest` on, until movement damps them all. With no
/// `lowest`, from where it begins to matter.
template <class Visitor>
void for_each_ripple(const Dense& block, const Dense& movement, std::optional<double> lowest, const Visitor& visit) {
  constexpr double ratio = 1.3;        // between samples, which a dispersion relation's peak is far wider than
  constexpr double damped_beyond = 2;  // mu d, in units of the fastest rate
  constexpr double felt_beyond = 0.1, widest_range = 1e12;
  const std::size_t n = order_of(block);
  double slowest = HUGE_VAL, fastest = 0, rate = balanced_radius(block, n);
  const double reactions = rate;
  for (const auto& d : eigenvalues(movement)) {
    slowest = std::min(slowest, d.real() > 0 ? d.real() : HUGE_VAL);
    fastest = std::max(fastest, std::abs(d));
  }
  for (std::size_t i = 0; i < n * n; ++i) {  // one species follows the gradient of another, and changes it
    const std::size_t row = i / n, column = i % n;
    const double own = std::abs(movement[row * n + row]) + std::abs(movement[column * n + column]);
    if (row != column && own > 0) rate += std::abs(movement[i] * block[column * n + row]) / own;
  }
  const double first = lowest.value_or(felt_beyond * reactions / fastest);
  const double highest = std::min(damped_beyond * rate / slowest, widest_range * first);
  for (int k = 0; first * std::pow(ratio, k) < highest; ++k) {
    Dense damped = block;
    for (std::size_t i = 0; i < n * n; ++i) damped[i] -= first * std::pow(ratio, k) * movement[i];
    visit(eigenvalues(damped));
  }
}

/// Calls visit(J, D) for the cells of which `is_sampled` holds, and for any other that is unlike the last one visited.
/// Those are left out where ripples only decay faster than an even disturbance, because all species diffuse alike.
template <class Sampled, class Visitor>
void for_each_kind_of_cell(const Fields& blocks, const Fields& diffusivities, const Sampled& is_sampled,
                           const Visitor& visit) {
  Dense last_block, last_movement;
  for (Index cell = 0; cell < blocks.cells(); ++cell) {
    const Dense block = block_at(blocks, cell), movement = block_at(diffusivities, cell);
    if (!is_sampled(cell) && is_like(block, last_block) && is_like(movement, last_movement)) continue;
    last_block = block;
    last_movement = movement;
    const std::size_t n = order_of(block);
    bool is_alike = true;
    for (std::size_t i = 0; i < n * n; ++i) is_alike = is_alike && movement[i] == (i / n == i % n ? movement[0] : 0);
    if (!is_alike && is_finite(block) && is_finite(movement)) visit(block, movement);
  }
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

LocalSpectra local_spectra(const Jacobian& jacobian, const Team& team) {
  LocalSpectra reach = local_spectra(jacobian.blocks, team);
  if (jacobian.movement.empty()) return reach;
  std::array largest{reach.real, reach.imaginary};
  const auto include = [&](const Spectrum& spectrum) {
    for (const auto& value : spectrum) {
      if (value.real() > -reach.radius)
        largest = {std::max(largest[0], value.real()), std::max(largest[1], value.imag())};
    }
  };
  for_each_kind_of_cell(
      jacobian.blocks, jacobian.diffusivities, [](Index) { return false; },
      [&](const Dense& block, const Dense& movement) { for_each_ripple(block, movement, {}, include); });
  team.reduce(largest, MPI_MAX);
  // A ripple that can outgrow diffusion has d k^2 below the fastest growth, and drifts past at the frequency v k.
  return {largest[0], largest[1] + std::sqrt(jacobian.drift_rate * std::max(largest[0], 0.0)), reach.radius};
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
  const Index stride = system.member_count() > 2 ? system.region().total / sampled_cells + 1 : 1;
  std::vector<bool> is_sampled;
  system.region().for_each(
      [&](const Cell& cell, Index, Index) { is_sampled.push_back(grid.all().offset(cell) % stride == 0); });
  double growth = -HUGE_VAL;
  const auto include = [&](const Spectrum& spectrum) { growth = std::max(growth, spectrum[0].real()); };
  for_each_kind_of_cell(
      system.jacobian_blocks(0, state), system.diffusivities(0, state), [&](Index cell) { return is_sampled[cell]; },
      [&](const Dense& block, const Dense& movement) {
        if (diffuses_backwards(movement)) growth = HUGE_VAL;
        for_each_ripple(block, movement, resolved, include);
      });
  return system.team().max(growth);
}

}  // namespace ecotone
