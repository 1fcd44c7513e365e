#include "verdicts/criticality.hpp"

#include <fmt/core.h>

#include <numbers>

#include "formula/calculus.hpp"
#include "solvers/grid_plan.hpp"
#include "solvers/rightmost.hpp"
#include "solvers/scalar_solvers.hpp"
#include "verdicts/amplitude_equations.hpp"
#include "verdicts/domain_modes.hpp"
#include "verdicts/grid_normal_form.hpp"

namespace ecotone {
namespace {

constexpr double pi = std::numbers::pi;
/// The key, the densities and mu are each varied by at least this share, which also shows a kink at the equilibrium.
constexpr double least_variation = 1e-10;
/// Newton's method polishes an equilibrium in so many steps, none of which may move it by more than this share.
constexpr int polishing_steps = 3;
constexpr double longest_polish = 1e-3;
/// A peak that was found by its height lies within this share of where the slope vanishes.
constexpr double peak_within = 1e-4, peak_tolerance = 1e-13;
/// Quadratic terms are absent, and do not merely cancel, if they are this small beside the cubic and linear ones.
constexpr double absent_share = 1e-9;
/// The first species shows a pattern if its part in the mode is above this, each species counted by its own density.
constexpr double visible_share = 1e-8;
/// Ripples are combined at multiples of pi over this.
constexpr int angles = 12;
/// A box's modes share an eigenvalue to this share. Beyond so many modes they lie too close to tell which is first.
constexpr double same_mu_within = 1e-9;
constexpr std::size_t most_box_modes = 200'000;
/// Enough of a shape's eigenvalues to show whether the first is multiple.
constexpr int shape_eigenvalues = 6;

using Directions = std::function<std::vector<Planform>(double mu)>;

std::vector<double> polished(const Specification& specification, std::vector<double> state) {
  const Program rates(specification.reactions()), slopes(jacobian(specification.reactions()));
  for (int step = 0; step < polishing_steps; ++step) {
    const auto matrix = slopes.evaluate(state), residual = rates.evaluate(state);
    const ComplexVector change = resolvent({matrix.begin(), matrix.end()}, 0, {residual.begin(), residual.end()});
    const auto is_short = [](Complex move, double density) {
      return std::abs(move) <= longest_polish * std::abs(density);
    };
    if (!std::ranges::equal(change, state, is_short)) break;  // as where another branch crosses
    for (std::size_t s = 0; s < state.size(); ++s) state[s] += change[s].real();
  }
  return state;
}

/// The amplitude equations at a neutral mode, and at the ends of its errors.
class Neighbourhood {
 public:
  Neighbourhood(const Family& family, const NeutralMode& mode) {
    const auto add = [&](const Specification& specification, const std::vector<double>& state, double mu) {
      equations_.emplace_back(specification, state, mu, Complex(0, mode.frequency));
      mus_.push_back(mu);
    };
    const Specification central = family.at(mode.value);
    const std::vector<double> state = polished(central, mode.equilibrium);
    add(central, state, mode.mu);
    for (const double side : {-1, 1}) {
      const double offset = side * std::max(mode.error, least_variation * std::abs(mode.value));
      const Specification varied = family.at(std::clamp(mode.value + offset, family.low, family.high));
      add(varied, polished(varied, state), mode.mu);
      std::vector<double> moved = state;
      for (std::size_t s = 0; s < state.size(); ++s) {
        const bool is_at_zero = central.species[s].is_signed && std::abs(state[s]) < least_variation;
        moved[s] += side * least_variation * (is_at_zero ? 1 : state[s] / static_cast<double>(s + 1));
      }
      add(central, moved, mode.mu * (1 + side * least_variation));
    }
  }

  [[nodiscard]] const AmplitudeEquations& central() const { return equations_[0]; }

  [[nodiscard]] NormalForm along(const std::function<Planform(double mu)>& planform) const {
    return combined([&](const AmplitudeEquations& one, double mu) { return one.along(planform(mu)); });
  }

  [[nodiscard]] NormalForm along_any(const Directions& directions) const {
    return combined([&](const AmplitudeEquations& one, double mu) {
      std::vector<NormalForm> forms;
      for (const Planform& planform : directions(mu)) forms.push_back(one.along(planform));
      return least_saturating(forms);
    });
  }

 private:
  [[nodiscard]] NormalForm combined(const std::function<NormalForm(const AmplitudeEquations&, double)>& form) const {
    std::vector<NormalForm> forms;
    for (std::size_t k = 0; k < equations_.size(); ++k) forms.push_back(form(equations_[k], mus_[k]));
    return with_spread(forms);
  }

  std::vector<AmplitudeEquations> equations_;
  std::vector<double> mus_;
};

/// Standing waves are two travelling ones.
std::vector<Planform> travelling_and_standing(double mu) { return {stripes(mu), rhombs(mu, pi)}; }

/// Hexagons appear first, before the threshold, unless there are no quadratic terms. Stripes then win if every other
/// ripple is damped by them more than they are themselves. None if the first species does not show the mode.
std::optional<Pattern> first_pattern(const Neighbourhood& equations, const NeutralMode& mode) {
  const ComplexVector& shape = equations.central().mode();
  double largest = 0;
  const auto part = [&](std::size_t s) {
    return std::abs(shape[s]) / (mode.equilibrium[s] > 0 ? mode.equilibrium[s] : 1);
  };
  for (std::size_t s = 0; s < shape.size(); ++s) largest = std::max(largest, part(s));
  if (part(0) < visible_share * largest) return {};
  const NormalForm triad = equations.along(hexagons), stripe = equations.along(stripes);
  if (triad.quadratic.sign() != 0) return triad.quadratic.sign() > 0 ? Pattern::spots : Pattern::holes;
  if (!(triad.quadratic.size <= absent_share * std::sqrt(triad.rate * triad.cubic.size)) || stripe.cubic.sign() >= 0)
    return Pattern::undecided;
  for (int k = 1; k <= angles / 2; ++k) {
    const FormCoefficient pair = equations.along([&](double mu) { return rhombs(mu, pi * k / angles); }).cubic;
    if (!(pair.value + pair.error < 2 * (stripe.cubic.value - stripe.cubic.error))) return Pattern::undecided;
  }
  return Pattern::stripes;
}

/// Every mode of a box with this eigenvalue. Walls make a ripple stand; on a periodic axis each direction is a mode.
std::vector<Planform> critical_planforms(const Domain& domain, const NeutralMode& critical) {
  const std::vector<Mode> modes =
      lowest_box_modes(domain, Dispersion({-1}, {1}), critical.mu * (1 + same_mu_within), most_box_modes);
  std::vector<Planform> basis;
  for (const Mode& mode : modes) {
    if (modes.size() >= most_box_modes || mode.mu < critical.mu * (1 - same_mu_within)) continue;
    std::vector<Planform> copies{{Ripple()}};
    for (int axis = 0; axis < domain.grid.dimension; ++axis) {
      if (mode.index[axis] == 0) continue;
      const bool is_first_axis = copies[0][0].wave_vector == Point{};
      for (std::size_t k = copies.size(); k-- > 0;) {
        Planform mirrored = copies[k];
        for (Ripple& ripple : copies[k])
          ripple.wave_vector.at(axis) = pi * mode.index[axis] / domain.grid.size.at(axis);
        for (Ripple& ripple : mirrored) ripple.wave_vector.at(axis) = -copies[k][0].wave_vector.at(axis);
        if (is_first_axis && critical.frequency == 0) continue;  // the conjugate supplies that half
        if (domain.periodic.at(axis)) {
          copies.push_back(mirrored);
        } else {
          copies[k].insert(copies[k].end(), mirrored.begin(), mirrored.end());
        }
      }
    }
    basis.insert(basis.end(), copies.begin(), copies.end());
  }
  return basis;
}

/// Each planform alone, each pair at several angles, and all together.
std::vector<Planform> combinations(const std::vector<Planform>& basis, bool swings) {
  const auto add = [](Complex weight, const Planform& part, Planform& sum) {
    for (const Ripple& ripple : part) sum.push_back({ripple.wave_vector, weight * ripple.weight});
  };
  std::vector<Planform> list = basis;
  for (std::size_t first = 0; first < basis.size(); ++first) {
    for (std::size_t second = 0; second < first; ++second) {
      for (int k = 1; k < (swings ? 2 : 1) * angles; ++k) {
        Planform& sum = list.emplace_back();
        add(std::cos(pi * k / angles), basis[first], sum);
        add(std::sin(pi * k / angles) * (k < angles ? Complex(1, 0) : Complex(0, 1)), basis[second], sum);
      }
    }
  }
  if (basis.size() > 2) {
    list.emplace_back();
    for (const Planform& part : basis) add(1 / std::sqrt(basis.size()), part, list.back());
  }
  return list;
}

Onset box_onset(const Family& family, const Domain& domain, const NeutralMode& mode) {
  const std::vector<Planform> planforms = combinations(critical_planforms(domain, mode), mode.frequency != 0);
  if (planforms.empty()) return {.reason = "the box has too many modes to tell which is first"};
  return onset_of(Neighbourhood(family, mode).along_any([&](double mu) {
    std::vector<Planform> stretched = planforms;
    for (Planform& planform : stretched) {
      for (Ripple& ripple : planform) {
        for (double& component : ripple.wave_vector) component *= std::sqrt(mu / mode.mu);
      }
    }
    return stretched;
  }));
}

/// A shape's modes are known on grids alone.
Onset shape_onset(const Family& family, const Specification& specification, const NeutralMode& mode) {
  const GridPlan plan(specification, Effort::coupled);
  std::vector<NormalForm> forms;
  try {
    for (const std::size_t level : {GridPlan::finest, GridPlan::finest - 1}) {
      if (!can_factorise(plan.grids()[level])) return {.reason = "the grid is too large for a normal form"};
      Problem problem(family.team, specification, plan.grids()[level], false);
      const System system(problem);
      Fields state = system.make_state();
      for (int s = 0; s < state.species(); ++s) std::ranges::fill(state[s], mode.equilibrium[s]);
      const Spectrum spectrum = rightmost_eigenvalues(system, system.jacobian(0, state), shape_eigenvalues);
      if (spectrum.empty() || (spectrum[0].imag() == 0) != (mode.frequency == 0))
        return {.reason = "no affordable grid resolves the mode"};
      forms.push_back(grid_normal_form(system, state, spectrum[0], multiplicity_in(spectrum, spectrum[0])));
    }
  } catch (const Error& error) {
    if (error.status() != Status::numerical_failure) throw;
    return {.reason = error.what()};
  }
  return onset_of(with_spread(forms));
}

}  // namespace

Onset onset_of(const NormalForm& form) {
  Onset onset{criticality_of(form)};
  if (onset.criticality != Criticality::undecided) return onset;
  onset.reason = std::isfinite(form.cubic.value)
                     ? fmt::format("the normal form's {} coefficient is within its error of zero",
                                   form.cubic.sign() == 0 ? "cubic" : "quadratic")
                     : "the normal form could not be found";
  return onset;
}

void attach(const Onset& onset, Threshold& threshold, Words& notes) {
  threshold.criticality = onset.criticality;
  threshold.pattern = onset.pattern;
  if (!onset.reason.empty())
    notes.push_back(fmt::format("what sets in at {:.8g} is undecided: {}", threshold.value, onset.reason));
}

Onset uniform_onset(const Family& family, const NeutralMode& mode) {
  const Neighbourhood equations(family, mode);
  const NormalForm form = equations.along([](double) { return Planform{Ripple()}; });
  Onset onset = onset_of(form);
  if (mode.frequency != 0 && form.cubic.sign() != 0)
    onset.lyapunov = form.cubic.value / equations.central().eigenvalue().imag();
  return onset;
}

Onset band_onset(const Family& family, NeutralMode mode) {
  const Specification specification = family.at(mode.value);
  mode.equilibrium = polished(specification, mode.equilibrium);
  const auto slope = [&](double mu) {
    return AmplitudeEquations(specification, mode.equilibrium, mu, {0, mode.frequency}).slope();
  };
  const double low = mode.mu * (1 - peak_within), high = mode.mu * (1 + peak_within);
  if (!(slope(low) > 0 && slope(high) < 0))
    return {Criticality::undecided, Pattern::undecided, "no single wavelength grows first"};
  mode.mu = narrow_bracket(slope, low, high, slope(low), slope(high), peak_tolerance).first;
  const Neighbourhood equations(family, mode);
  Onset onset = onset_of(mode.frequency == 0 ? equations.along(stripes) : equations.along_any(travelling_and_standing));
  const auto pattern = mode.frequency == 0 ? first_pattern(equations, mode) : std::nullopt;
  onset.pattern = pattern.value_or(Pattern::undecided);
  if (onset.pattern == Pattern::undecided && onset.reason.empty()) {
    onset.reason = pattern               ? "the hexagons' quadratic coefficient is within its error of zero"
                   : mode.frequency == 0 ? "the first species has no part in the pattern"
                                         : "the ripples swing, so they form waves and no stationary pattern";
  }
  return onset;
}

Onset domain_onset(const Family& family, const NeutralMode& mode) {
  const Specification specification = family.at(mode.value);
  return specification.domain.inside ? shape_onset(family, specification, mode)
                                     : box_onset(family, specification.domain, mode);
}

Criticality mode_criticality(const Family& family, double value, std::span<const double> equilibrium, double mu) {
  const NeutralMode mode{value, 0, {equilibrium.begin(), equilibrium.end()}, mu, 0};
  return criticality_of(Neighbourhood(family, mode).along(stripes));
}

}  // namespace ecotone
