#include "continuation/cycle_equations.hpp"

#include "formula/calculus.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

using petsc::check;

/// A steady state's solver leaves densities below this share of the largest too rough for their logarithms.
constexpr double least_logarithmic_share = 1e-8;
/// A signed species that rests this near zero gives no unit.
constexpr double least_signed_unit = 1e-6;
/// The reactions alone are cheap enough for order 9. A line's grid has more error than order 7 leaves.
constexpr std::size_t well_mixed_stages = 5, line_stages = 4;

/// Whether a reaction is never negative where its own species is absent.
bool keeps_positive(const Specification& specification, int species) {
  constexpr double widest = 1e30, rounding = 1e-150;  // intervals are rounded outwards, past zero too
  const Species& one = specification.species[species];
  if (one.is_signed) return false;
  if (vanishes_with(one.reaction, variable::only(species))) return true;
  Variables<Interval> ranges;
  ranges.fill({-widest, widest});
  for (int s = 0; s < std::ssize(specification.species); ++s) {
    if (!specification.species[s].is_signed) ranges.at(s) = {0, widest};
  }
  return Program(substitute(one.reaction, variable::only(species), 0)).enclose(ranges)[0].low >= -rounding;
}

}  // namespace

Chart::Chart(const Specification& specification, std::span<const double> densities)
    : kinds_(densities.size(), Kind::linear) {
  const std::size_t n = specification.species.size();
  for (std::size_t s = 0; s < n; ++s) {
    const Species& one = specification.species[s];
    double largest = 0, least = HUGE_VAL;
    for (std::size_t i = s; i < densities.size(); i += n) {
      largest = std::max(largest, std::abs(densities[i]));
      if (densities[i] != 0) least = std::min(least, densities[i]);
    }
    units_.push_back(largest > (one.is_signed ? least_signed_unit : 0) ? largest : 1);
    const bool keeps_sign = keeps_positive(specification, static_cast<int>(s)) &&
                            (densities.size() == n || !specification.may_be_pushed_negative(static_cast<int>(s)));
    for (std::size_t i = s; i < densities.size(); i += n) {
      if (densities[i] == 0 && (one.transport.inside || (!one.is_signed && largest == 0))) {
        kinds_[i] = Kind::empty;
        empty_.push_back(i);
      } else if (keeps_sign && densities[i] > 0 && least > least_logarithmic_share * largest) {
        kinds_[i] = Kind::logarithmic;
      }
    }
  }
}

bool Chart::is_absent(std::size_t species) const {
  for (std::size_t i = species; i < kinds_.size(); i += units_.size()) {
    if (!is_empty(i)) return false;
  }
  return true;
}

void Chart::clear_empty(std::span<double> unknowns) const {
  for (std::size_t first = 0; first < unknowns.size(); first += kinds_.size()) {
    for (const std::size_t i : empty_) unknowns[first + i] = 0;
  }
}

std::vector<double> Chart::densities(std::span<const double> unknowns) const {
  std::vector<double> result(unknowns.size());
  for (std::size_t i = 0; i < result.size(); ++i) result[i] = density(i, unknowns[i]);
  return result;
}

std::vector<double> Chart::unknowns(std::span<const double> densities) const {
  std::vector<double> result(densities.size());
  for (std::size_t i = 0; i < result.size(); ++i) {
    const double share = is_empty(i) ? 0 : densities[i] / unit(i);
    result[i] = is_logarithmic(i) ? std::log(share) : share;
  }
  return result;
}

OrbitMetric Chart::metric(const Orbit& orbit, double key_unit) const {
  std::vector<double> largest(species(), 1);
  for (std::size_t k = 0; k < orbit.nodes(); ++k) {
    for (std::size_t i = 0; i < orbit.size; ++i) {
      if (!is_logarithmic(i)) largest[i % species()] = std::max(largest[i % species()], std::abs(orbit.node(k)[i]));
    }
  }
  OrbitMetric result{std::vector<double>(orbit.size), key_unit};
  for (std::size_t i = 0; i < orbit.size; ++i) result.units[i] = is_logarithmic(i) ? 1 : largest[i % species()];
  return result;
}

const Radau& CycleFamily::scheme() const {
  static const Radau well_mixed(well_mixed_stages), line(line_stages);
  return cells == 0 ? well_mixed : line;
}

CycleEquations::CycleEquations(const CycleFamily& family, double value)
    : specification_(family.at(value)), chart_(family.chart) {
  if (family.cells == 0) {
    reactions_ = Program(specification_.reactions());
  } else {
    system_.emplace(problem_.emplace(Team(MPI_COMM_SELF), specification_,
                                     specification_.domain.grid.with_cells({family.cells, 1, 1})));
  }
}

Fields CycleEquations::state_of(std::span<const double> densities) const {
  if (std::ssize(densities) != line()->region().size * line()->member_count())
    fail(Status::numerical_failure, "the habitat gains or loses a cell");
  Fields state = line()->make_state();
  line()->from_vector(densities, state);
  return state;
}

std::vector<double> CycleEquations::rates(std::span<const double> unknowns) const {
  const std::vector<double> densities = chart_.densities(unknowns);
  std::vector<double> result(unknowns.size());
  if (system_) {
    system_->residual(0, state_of(densities), result);
  } else {
    std::ranges::copy(reactions_.evaluate(densities), result.begin());
  }
  for (std::size_t i = 0; i < result.size(); ++i)
    result[i] = chart_.is_empty(i) ? 0 : result[i] / chart_.stretch(i, densities[i]);
  return result;
}

SparseMatrix CycleEquations::density_jacobian(std::span<const double> densities) const {
  SparseMatrix entries;
  if (!system_) {
    const Program& program = reaction_jacobian_
                                 ? *reaction_jacobian_
                                 : reaction_jacobian_.emplace(ecotone::jacobian(specification_.reactions()));
    const auto values = program.evaluate(densities);
    entries.reserve(values.size() + densities.size());
    for (std::size_t k = 0; k < values.size(); ++k)
      entries.push_back({k / densities.size(), k % densities.size(), std::isfinite(values[k]) ? values[k] : 0});
    return entries;
  }
  if (matrix_ == nullptr) matrix_ = system_->linearisation().make_matrix();
  system_->linearisation().assemble_shifted(matrix_, 0, system_->jacobian(0, state_of(densities)));
  entries.reserve(densities.size() * (3 * chart_.species() + 1));
  for (std::size_t row = 0; row < densities.size(); ++row) {
    PetscInt count = 0;
    const PetscInt* columns = nullptr;
    const double* values = nullptr;
    check(MatGetRow(matrix_, static_cast<PetscInt>(row), &count, &columns, &values));
    for (PetscInt k = 0; k < count; ++k) {
      if (values[k] != 0) entries.push_back({row, static_cast<std::size_t>(columns[k]), -values[k]});
    }
    check(MatRestoreRow(matrix_, static_cast<PetscInt>(row), &count, &columns, &values));
  }
  return entries;
}

SparseMatrix CycleEquations::jacobian(std::span<const double> unknowns, std::span<const double> rates) const {
  std::vector<double> stretches = chart_.densities(unknowns);
  SparseMatrix entries = density_jacobian(stretches);
  for (std::size_t i = 0; i < stretches.size(); ++i) stretches[i] = chart_.stretch(i, stretches[i]);
  for (auto& [row, column, value] : entries) value *= stretches[column] / stretches[row];
  for (std::size_t i = 0; i < rates.size(); ++i) {
    if (chart_.is_logarithmic(i)) entries.push_back({i, i, -rates[i]});
  }
  return entries;
}

std::vector<std::size_t> CycleEquations::places(std::size_t size) const {
  const std::size_t n = chart_.species(), cells = size / n;
  std::vector<std::size_t> result(size);
  for (std::size_t i = 0; i < size; ++i) {
    const std::size_t cell = i / n, folded = std::min(2 * cell, 2 * (cells - cell) - 1);
    result[i] = specification_.domain.periodic[0] ? folded * n + i % n : i;
  }
  return result;
}

}  // namespace ecotone
