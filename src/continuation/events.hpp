// What happens between two points of a branch, and where. All functions are collective.
#pragma once

#include "continuation/corrector.hpp"

namespace ecotone {

/// A quantity that changes sign along a branch.
struct SignTest {
  enum class Kind {
    crossing,   ///< an eigenvalue's real part
    turn,       ///< the rate at which the key changes
    vanishing,  ///< a population's mean
    negative    ///< a species' least density, among some cells
  };
  Kind kind = Kind::turn;
  Eigenspace space{};
  int species = 0;
  std::vector<Index> cells{};

  /// NaN where the eigenvalue cannot be told.
  [[nodiscard]] double at(const CurvePoint& point) const;
};

/// Where such a quantity is zero.
struct Event : Heading {
  SignTest sign;
  double distance = 0;  ///< along the step
  double error = 0;     ///< of the key's value
  double slope = 0;     ///< of the quantity, along the step
  CurvePoint nearest;   ///< of the points that were solved for
};

struct StepEvents {
  std::vector<Event> list;   ///< in order. A turn that is a fold has its eigenvalue in `sign.space`
  bool is_explained = true;  ///< whether they account for every change between the two points
};

/// Both points have their spectra.
StepEvents events_between(Corrector& corrector, const CurvePoint& from, const CurvePoint& to);

/// A turn that is no fold is where the branch passes through one of greater symmetry. A crossing can be a fold too, on
/// a branch so upright that its turn is lost in rounding, as where two fronts are far apart.
bool is_fold(const Event& event);

/// The zero between two points; none if the quantity jumps there, or the branch does.
std::optional<Event> locate(Corrector& corrector, const SignTest& sign, const CurvePoint& from, const CurvePoint& to);

/// Whether a species that must not be negative is, beyond rounding.
bool is_negative(const CurvePoint& point, int species);

}  // namespace ecotone
