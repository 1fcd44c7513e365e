#include "verdicts/turing.hpp"

#include <numbers>

#include "solvers/eigen_problem.hpp"
#include "solvers/principal.hpp"

namespace ecotone {
namespace {

constexpr double pi = std::numbers::pi;
constexpr std::size_t max_listed_modes = 5000;

class BoxModes {
 public:
  explicit BoxModes(const Domain& domain) : domain_(domain) {
    for (int axis = 0; axis < domain.grid.dimension; ++axis) {
      units_[axis] = std::pow((domain.periodic[axis] ? 2 : 1) * pi / domain.grid.size[axis], 2);
      if (units_[axis] < units_[longest_]) longest_ = axis;
    }
  }

  /// Visits (index, mu) for the modes between two values of mu, and those just beyond, until `visit` returns false.
  template <class Visitor>
  void between(double low, double high, const Visitor& visit) const {
    const int second = (longest_ + 1) % 3, third = (longest_ + 2) % 3;
    const double most = domain_.grid.dimension == 3 ? 200 : 5000;  // beyond this the spectrum is dense anyway
    const auto count = [&](int axis) {
      return units_[axis] > 0 ? static_cast<int>(std::min(std::sqrt(high / units_[axis]) + 1, most)) : 0;
    };
    const auto along = [&](double mu) {
      return static_cast<int>(std::min(std::sqrt(std::max(mu, 0.0) / units_[longest_]), 1e9));
    };
    std::array<int, 3> index{};
    for (index[third] = 0; index[third] <= count(third); ++index[third]) {
      for (index[second] = 0; index[second] <= count(second); ++index[second]) {
        const double across = part(index, second) + part(index, third);
        for (index[longest_] = along(low - across); index[longest_] <= along(high - across) + 1; ++index[longest_]) {
          const double mu = across + part(index, longest_);
          if (mu > 0 && !visit(index, mu)) return;
        }
      }
    }
  }

  [[nodiscard]] Mode mode(const Dispersion& dispersion, const std::array<int, 3>& index, double mu) const {
    Mode result = dispersion.at(mu);
    for (int axis = 0; axis < domain_.grid.dimension; ++axis)
      result.index.push_back(index[axis] * (domain_.periodic[axis] ? 2 : 1));
    return result;
  }

 private:
  [[nodiscard]] double part(const std::array<int, 3>& index, int axis) const {
    return units_[axis] * index[axis] * index[axis];
  }

  const Domain& domain_;
  Point units_{};
  int longest_ = 0;
};

DomainModes box_modes(const Domain& domain, const Dispersion& dispersion, bool list_growing) {
  const BoxModes box(domain);
  DomainModes modes;
  modes.error = dispersion.noise();
  std::vector<double> targets{0};
  for (const Mode& peak : dispersion.peaks()) targets.push_back(peak.mu);
  for (const double target : targets) {  // the fastest mode is the nearest on one side of a peak
    std::array<std::pair<double, std::array<int, 3>>, 2> nearest{
        {{0, {}}, {std::numeric_limits<double>::infinity(), {}}}};
    box.between(target, target, [&](const std::array<int, 3>& index, double mu) {
      if (mu <= target ? mu > nearest[0].first : mu < nearest[1].first) nearest[mu <= target ? 0 : 1] = {mu, index};
      return true;
    });
    for (const auto& [mu, index] : nearest) {
      if (mu == 0 || std::isinf(mu)) continue;
      Mode mode = box.mode(dispersion, index, mu);
      if (!modes.fastest || mode.growth_rate > modes.fastest->growth_rate) modes.fastest = std::move(mode);
    }
  }
  const auto band = list_growing ? dispersion.band() : std::nullopt;
  if (!band) return modes;
  double finest = 0;  // an open-ended band is listed as far as the grid goes
  for (int axis = 0; axis < domain.grid.dimension; ++axis) finest += std::pow(pi / domain.grid.spacing(axis), 2);
  modes.complete = std::isfinite((*band)[1]);
  box.between((*band)[0], modes.complete ? (*band)[1] : finest, [&](const std::array<int, 3>& index, double mu) {
    if (Mode mode = box.mode(dispersion, index, mu); mode.growth_rate > 0) modes.growing.push_back(std::move(mode));
    return modes.growing.size() < max_listed_modes;
  });
  modes.complete = modes.complete && modes.growing.size() < max_listed_modes;
  return modes;
}

/// The lowest modes, extrapolated, where few lie below the peak; otherwise those around the peak on one grid.
DomainModes shape_modes(const Team& team, const Specification& specification, const Dispersion& dispersion) {
  DomainModes modes;
  const auto band = dispersion.band();
  if (!band) return modes;
  const Ladder ladder(team, specification, Effort::coupled);
  const Problem& problem = *ladder.reference().problem;
  const int dimension = problem.grid().dimension;
  const auto weyl_count = [&](double mu) {
    return habitat_area(problem.habitat()) * std::array{1.0, 1 / pi, 1 / (4 * pi), 1 / (6 * pi * pi)}.at(dimension) *
           std::pow(mu, dimension / 2.0);
  };
  EigenSettings laplacian{{{1, {}}, {}}, {0, {}}, 0};
  for (int face = 0; face < 2 * dimension; ++face)
    laplacian.transport.boundary.at(face).periodic = specification.domain.periodic.at(face / 2);
  std::vector<Estimate> spectrum;
  const double peak = dispersion.peaks()[0].mu;
  if (weyl_count(peak) < 16) {
    laplacian.count =
        static_cast<int>(std::min(1.5 * weyl_count((*band)[1]), 34.0) + 6 + static_cast<double>(ladder.patches()));
    spectrum = solve_eigen_problem(ladder, laplacian, false).spectrum;
    modes.complete = -spectrum.back().value > (*band)[1];
  } else {
    const Region whole = whole_habitat(problem.habitat());
    const Diffusion diffusion(problem.habitat(), laplacian.transport);
    const double radius = team.max(diffusion.radius());
    for (const double value : PrincipalSolver(whole, diffusion).near(-std::min(peak, 0.1 * radius), 20)) {
      spectrum.push_back(
          {value, value, dimension * value * value / radius, {}});  // three times the stencil's mu^2 h^2 / 12
    }
    modes.complete = false;
  }
  for (const Estimate& value : spectrum) {
    const double mu = -value.value;
    if (mu < 1e-8 * -spectrum.back().value) continue;  // uniform on a patch
    const Mode mode = dispersion.at(mu);
    if (mode.growth_rate > 0) modes.growing.push_back(mode);
    if (modes.fastest && modes.fastest->growth_rate >= mode.growth_rate) continue;
    modes.fastest = mode;
    modes.error = dispersion.noise();
    for (const double shifted : {std::max(mu - value.error, 0.0), mu + std::min(value.error, mu)}) {
      modes.error = std::max(modes.error, std::abs(dispersion.at(shifted).growth_rate - mode.growth_rate));
    }
  }
  return modes;
}

Turing analyse_at(const Team& team, const Specification& specification, const Dispersion& dispersion) {
  Turing turing;
  turing.critical_diffusion_ratio = dispersion.critical_ratio();
  turing.band = dispersion.band();
  if (!dispersion.peaks().empty()) turing.peak = dispersion.peaks()[0];
  turing.reason = why_no_modes(specification);
  if (!turing.reason.empty()) return turing;

  DomainModes modes = domain_modes(team, specification, dispersion);
  turing.fastest = modes.fastest;
  turing.modes = std::move(modes.growing);
  turing.modes_complete = modes.complete;
  const double growth = modes.fastest ? modes.fastest->growth_rate : -std::numeric_limits<double>::infinity();
  if (!(std::abs(growth) > modes.error)) {
    turing.verdict = Turing::Verdict::undecided;
    turing.reason = "the fastest mode's growth rate is within its error of zero";
  } else if (growth > 0) {
    turing.verdict = Turing::Verdict::unstable;
    turing.reason = "the uniform equilibrium is stable without diffusion, and a mode of this domain grows";
  } else {
    turing.verdict = Turing::Verdict::stable;
    turing.reason =
        turing.band ? "none of this domain's modes falls in the unstable band" : "ripples of every wavelength decay";
  }
  return turing;
}

}  // namespace

std::optional<Dispersion> dispersion_at(const Specification& specification, const WellMixed& kinetics,
                                        const Equilibrium& equilibrium) {
  std::vector<double> diffusivities;
  for (const auto& species : specification.species) {
    if (!species.transport.diffusion.value.is_constant()) return {};
    diffusivities.push_back(species.transport.diffusion.value.value());
  }
  if (equilibrium.stability == Stability::singular) return {};
  return Dispersion(kinetics.jacobian_at(equilibrium.state), diffusivities);
}

std::string why_no_modes(const Specification& specification) {
  if (specification.is_ode()) return "there is no domain";
  if (!specification.has_uniform_states())
    return "with these boundaries or coefficients there is no uniform steady state; see the steady state's eigenvalues";
  for (const auto& species : specification.species) {
    if (!species.transport.diffusion.value.is_constant())
      return "a diffusivity varies in space, so the species share no modes; see the steady state's eigenvalues";
    for (int axis = 0; axis < 3 && !species.transport.is_immobile(); ++axis) {
      if (species.transport.is_periodic(axis) != specification.domain.periodic.at(axis))
        return "only some species are periodic, so they share no modes; see the steady state's eigenvalues";
    }
  }
  return {};
}

DomainModes domain_modes(const Team& team, const Specification& specification, const Dispersion& dispersion,
                         bool list_growing) {
  DomainModes modes = specification.domain.inside ? shape_modes(team, specification, dispersion)
                                                  : box_modes(specification.domain, dispersion, list_growing);
  std::stable_sort(modes.growing.begin(), modes.growing.end(),
                   [](const Mode& a, const Mode& b) { return a.mu < b.mu; });
  return modes;
}

std::vector<Mode> lowest_box_modes(const Domain& domain, const Dispersion& dispersion, double highest,
                                   std::size_t most) {
  const BoxModes box(domain);
  std::vector<Mode> modes;
  box.between(0, highest, [&](const std::array<int, 3>& index, double mu) {
    if (mu <= highest) modes.push_back(box.mode(dispersion, index, mu));
    return modes.size() < most;
  });
  return modes;
}

Turing turing_analysis(const Team& team, const Specification& specification, const WellMixed& kinetics) {
  Turing best;
  best.reason = "there is no uniform coexistence equilibrium";
  const auto& equilibria = kinetics.equilibria();
  const auto rank = [](const Turing& turing) {
    return std::pair(std::array{3, 1, 2, 0}.at(static_cast<std::size_t>(turing.verdict)),
                     turing.peak ? turing.peak->growth_rate : -1e300);
  };
  for (std::size_t k = 0; k < equilibria.size(); ++k) {
    const Equilibrium& equilibrium = equilibria[k];
    const auto present =
        std::count_if(equilibrium.state.begin(), equilibrium.state.end(), [](double density) { return density != 0; });
    if (!equilibrium.coexistence && (present < 2 || equilibrium.stability != Stability::stable)) continue;
    const auto dispersion = dispersion_at(specification, kinetics, equilibrium);
    if (dispersion && equilibrium.stability == Stability::stable) {
      Turing turing = analyse_at(team, specification, *dispersion);
      turing.equilibrium = k;
      if (!best.equilibrium || rank(turing) > rank(best)) best = std::move(turing);
    } else if (!best.equilibrium) {
      best.reason = why_no_modes(specification);
      if (!best.reason.empty()) continue;
      best.reason =
          std::string("the uniform equilibrium is ") + name(equilibrium.stability) + " even without diffusion";
      if (equilibrium.stability == Stability::marginal) best.verdict = Turing::Verdict::undecided;
    }
  }
  return best;
}

}  // namespace ecotone
