// How a pattern or a cycle sets in, from the normal form at its bifurcation. All is collective.
#pragma once

#include "verdicts/normal_form.hpp"
#include "verdicts/threshold.hpp"

namespace ecotone {

/// Where a ripple with Laplacian eigenvalue mu is neutral on an equilibrium. At mu = 0 it is uniform.
struct NeutralMode {
  double value = 0, error = 0;      ///< of the key
  std::vector<double> equilibrium;  ///< a good guess is enough
  double mu = 0, frequency = 0;
};

struct Onset {
  Criticality criticality = Criticality::undecided;
  std::optional<Pattern> pattern{};
  std::string reason{};              ///< why either is undecided
  std::optional<double> lyapunov{};  ///< the first Lyapunov coefficient of a uniform Hopf point, if its sign is known
};

Onset onset_of(const NormalForm& form);
/// Gives a threshold its criticality and pattern, with a note where they are undecided.
void attach(const Onset& onset, Threshold& threshold, Words& notes);

/// Of a cycle or of another equilibrium, with no part for space.
Onset uniform_onset(const Family& family, const NeutralMode& mode);
/// In the plane, where `mode` is near the peak of the dispersion relation. The criticality is that of stripes.
Onset band_onset(const Family& family, NeutralMode mode);
/// In the experiment's own box or shape, whose fastest mode this is.
Onset domain_onset(const Family& family, const NeutralMode& mode);

/// Of stripes, where a ripple with Laplacian eigenvalue mu is neutral on an equilibrium at this value of the key.
Criticality mode_criticality(const Family& family, double value, std::span<const double> equilibrium, double mu);

}  // namespace ecotone
