// The equations that a cycle obeys, on one rank: those of the reactions alone, or of a line of cells.
#pragma once

#include "continuation/orbit.hpp"
#include "formula/program.hpp"
#include "system/system.hpp"

namespace ecotone {

/// The unknowns y that stand for the densities w, with those of one cell together. A density that cannot reach zero is
/// counted by its logarithm, which keeps a deep trough accurate and positive.
class Chart {
 public:
  /// From a typical state. A density that is zero there, and has no source, stays so.
  Chart(const Specification& specification, std::span<const double> densities);

  [[nodiscard]] std::size_t species() const { return units_.size(); }
  [[nodiscard]] bool is_logarithmic(std::size_t unknown) const { return kinds_[unknown] == Kind::logarithmic; }
  [[nodiscard]] bool is_empty(std::size_t unknown) const { return kinds_[unknown] == Kind::empty; }
  /// In every cell.
  [[nodiscard]] bool is_absent(std::size_t species) const;
  /// In one state, or in several in a row.
  void clear_empty(std::span<double> unknowns) const;
  [[nodiscard]] double unit(std::size_t unknown) const { return units_[unknown % species()]; }

  [[nodiscard]] double density(std::size_t unknown, double y) const {
    return unit(unknown) * (is_logarithmic(unknown) ? std::exp(y) : y);
  }
  [[nodiscard]] std::vector<double> densities(std::span<const double> unknowns) const;
  [[nodiscard]] std::vector<double> unknowns(std::span<const double> densities) const;
  /// dw/dy.
  [[nodiscard]] double stretch(std::size_t unknown, double density) const {
    return is_logarithmic(unknown) ? density : unit(unknown);
  }
  /// Logarithms count as they are, and other unknowns by their species' largest size on an orbit.
  [[nodiscard]] OrbitMetric metric(const Orbit& orbit, double key_unit) const;

 private:
  enum class Kind : char { linear, logarithmic, empty };
  std::vector<Kind> kinds_;
  std::vector<std::size_t> empty_;
  std::vector<double> units_;
};

/// The equations as a function of a key.
struct CycleFamily {
  std::function<Specification(double)> at;  ///< on this rank alone
  double low, high;
  Index cells;  ///< of the line, or 0 for the reactions alone
  Chart chart;

  [[nodiscard]] const Radau& scheme() const;
};

struct MatrixEntry {
  std::size_t row, column;
  double value;
};
/// Entries in one place add up.
using SparseMatrix = std::vector<MatrixEntry>;

/// dy/dt at one value of the key. The family must outlive it.
class CycleEquations {
 public:
  CycleEquations(const CycleFamily& family, double value);
  CycleEquations(const CycleEquations&) = delete;
  CycleEquations& operator=(const CycleEquations&) = delete;

  [[nodiscard]] const Specification& specification() const { return specification_; }
  [[nodiscard]] const Chart& chart() const { return chart_; }
  /// Null for the reactions alone.
  [[nodiscard]] const System* line() const { return system_ ? &*system_ : nullptr; }

  [[nodiscard]] std::vector<double> rates(std::span<const double> unknowns) const;
  /// `rates` are those at the same unknowns.
  [[nodiscard]] SparseMatrix jacobian(std::span<const double> unknowns, std::span<const double> rates) const;
  /// An order of the unknowns in which the Jacobian has a narrow band. A ring is folded flat for it.
  [[nodiscard]] std::vector<std::size_t> places(std::size_t size) const;

 private:
  [[nodiscard]] Fields state_of(std::span<const double> densities) const;
  [[nodiscard]] SparseMatrix density_jacobian(std::span<const double> densities) const;

  Specification specification_;
  const Chart& chart_;
  Program reactions_;
  mutable std::optional<Program> reaction_jacobian_;
  std::optional<Problem> problem_;
  std::optional<System> system_;
  mutable petsc::Matrix matrix_;
};

}  // namespace ecotone
