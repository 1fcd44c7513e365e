#include <fmt/core.h>

#include "verdicts/permanence.hpp"
#include "verdicts/threshold.hpp"
#include "verdicts/turing.hpp"

namespace ecotone {
namespace {

using Kind = Threshold::Kind;

/// The equilibria with the same species present, by those species.
std::map<std::string, std::vector<const Equilibrium*>> by_support(const Specification& specification,
                                                                  const WellMixed& kinetics) {
  std::map<std::string, std::vector<const Equilibrium*>> groups;
  for (const auto& equilibrium : kinetics.equilibria()) {
    Words present;
    for (std::size_t s = 0; s < equilibrium.state.size(); ++s) {
      if (equilibrium.state[s] != 0 || specification.species[s].is_signed)
        present.push_back(specification.species[s].name);
    }
    groups[equilibrium.coexistence ? "coexistence" : join(present, " and ")].push_back(&equilibrium);
  }
  return groups;
}

/// The product of the sums of all pairs of eigenvalues, each scaled to below one. It is continuous where a pair turns
/// real, and vanishes at a Hopf point.
double hopf_test(const Spectrum& spectrum) {
  std::complex<double> product = 1;
  for (std::size_t i = 0; i < spectrum.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j)
      product *= (spectrum[i] + spectrum[j]) / (std::abs(spectrum[i]) + std::abs(spectrum[j]));
  }
  return product.real();
}

/// Everything about one value of the key. Indicators are named "test:subject".
class UniformView {
 public:
  UniformView(const Family& family, double value)
      : specification_(family.at(value)),
        kinetics_(specification_),
        permanence(uniform_invasions(specification_, kinetics_)) {
    decide_permanence(specification_, permanence, true);
    std::map<std::string, std::vector<double>> rates;
    for (const auto& invasion : permanence.invasions)
      rates[invasion_name(invasion)].push_back(invasion.sigma ? invasion.sigma->value : std::nan(""));
    for (const auto& [invasion, list] : rates) {
      for (std::size_t k = 0; k < list.size(); ++k)
        sample.indicators["rate:" + invasion + numbered(k, list.size())] = list[k];
    }
    for (const auto& [support, group] : by_support(specification_, kinetics_)) {
      counts[support] = std::ssize(group);
      sample.structure += fmt::format("{}={};", support, group.size());
      for (std::size_t k = 0; k < group.size(); ++k)
        add_tests(family.team, "the " + support + " equilibrium" + numbered(k, group.size()), *group[k]);
    }
  }

  [[nodiscard]] const std::string& caveat() const { return kinetics_.caveat(); }

 private:
  static std::string numbered(std::size_t k, std::size_t count) {
    return count > 1 ? fmt::format(" ({} of {})", k + 1, count) : "";
  }

  void add_tests(const Team& team, const std::string& subject, const Equilibrium& equilibrium) {
    if (equilibrium.eigenvalues.empty()) return;
    subjects[subject] = &equilibrium;
    std::complex<double> determinant = 1;
    for (const auto& value : equilibrium.eigenvalues) determinant *= value;
    if (equilibrium.coexistence) sample.indicators["zero:" + subject] = determinant.real();
    if (equilibrium.eigenvalues.size() < 2 || (!equilibrium.coexistence && subject.find(" and ") == std::string::npos))
      return;
    const double test = hopf_test(equilibrium.eigenvalues);
    sample.indicators["hopf:" + subject] = std::abs(test) < 1e-14 ? 0 : test;
    const auto dispersion =
        why_no_modes(specification_).empty() ? dispersion_at(specification_, kinetics_, equilibrium) : std::nullopt;
    if (!dispersion) return;
    if (!dispersion->peaks().empty()) sample.indicators["band:" + subject] = dispersion->peaks()[0].growth_rate;
    const DomainModes modes = domain_modes(team, specification_, *dispersion, false);
    sample.indicators["turing:" + subject] = modes.fastest ? modes.fastest->growth_rate : -1;
    errors["turing:" + subject] = modes.error;
  }

  Specification specification_;
  WellMixed kinetics_;

 public:
  Permanence permanence;
  Sample sample;
  std::map<std::string, Index> counts;
  std::map<std::string, const Equilibrium*> subjects;
  std::map<std::string, double> errors;
};

void add_structural(const UniformView& below, const UniformView& above, Threshold threshold, Thresholds& result) {
  auto changes = above.counts;
  for (const auto& [support, count] : below.counts) changes[support] -= count;
  for (const auto& [support, change] : changes) {
    if (change == 0) continue;
    threshold.kind = change % 2 == 0 ? Kind::fold : Kind::branch;
    threshold.description =
        fmt::format("{} {}",
                    change % 2 == 0 ? "two " + support + " equilibria meet; they exist"
                                    : "a " + support + " equilibrium leaves the positive region; it exists",
                    change > 0 ? "above" : "below");
    result.thresholds.push_back(threshold);
  }
}

void add_crossing(const Family& family, const Crossing& crossing, Thresholds& result) {
  const double value = (crossing.low + crossing.high) / 2;
  const double offset = std::max(1e-7 * std::abs(value), 1e-12 * (family.high - family.low));
  const UniformView below(family, std::max(crossing.low - offset, family.low)),
      above(family, std::min(crossing.high + offset, family.high));
  Threshold threshold{value, (crossing.high - crossing.low) / 2 + 1e-12 * std::abs(value), Kind::branch, {}};
  if (crossing.indicator.empty()) return add_structural(below, above, threshold, result);

  const std::string test = crossing.indicator.substr(0, crossing.indicator.find(':')),
                    subject = crossing.indicator.substr(test.size() + 1);
  if (test == "rate") {
    const Threshold described = invasion_threshold(subject, below.permanence, above.permanence);
    return result.thresholds.push_back({value, threshold.error, described.kind, described.description});
  }
  if (!below.sample.indicators.contains(crossing.indicator) || !above.sample.indicators.contains(crossing.indicator))
    return;
  const double rise = above.sample.indicators.at(crossing.indicator) - below.sample.indicators.at(crossing.indicator);
  const Equilibrium &before = *below.subjects.at(subject), &after = *above.subjects.at(subject);
  const bool is_stable = before.stability == Stability::stable || after.stability == Stability::stable;
  if (test == "zero") {
    threshold.description = "another branch of equilibria crosses " + subject;
  } else if (test == "hopf") {
    const auto pair = std::ranges::find_if(after.eigenvalues,
                                           [](const auto& one) { return std::abs(one.real()) < 1e-3 * one.imag(); });
    if (pair == after.eigenvalues.end()) return;  // two real eigenvalues that happen to cancel
    threshold.kind = Kind::hopf;
    threshold.description = fmt::format("swings of period {:.6g} about {} grow {}", 2 * std::acos(-1.0) / pair->imag(),
                                        subject, pair->real() > 0 ? "above" : "below");
  } else {
    if (!is_stable) return;
    threshold.kind = Kind::turing;
    threshold.description =
        fmt::format("{} {} {}", test == "band" ? "a band of wavelengths grows on" : "patterns form on", subject,
                    rise > 0 ? "above" : "below");
    if (above.errors.contains(crossing.indicator))
      threshold.error +=
          above.errors.at(crossing.indicator) * (2 * offset + crossing.high - crossing.low) / std::abs(rise);
  }
  (test == "band" ? result.band_openings : result.thresholds).push_back(threshold);
}

}  // namespace

void add_uniform_thresholds(const Family& family, Thresholds& result) {
  const Specification typical = family.at((family.low + family.high) / 2);
  const bool is_costly = typical.domain.inside || typical.species.size() > 3;
  std::string caveat;
  const Probe probe = [&](double value) {
    const UniformView view(family, value);
    if (caveat.empty() && !view.caveat().empty()) caveat = fmt::format("at {:.8g}, {}", value, view.caveat());
    return view.sample;
  };
  const auto points =
      is_costly ? scan_points(family.low, family.high, 20, 5, 5) : scan_points(family.low, family.high, 300, 40, 9);
  for (const Crossing& crossing : find_crossings(probe, points, typical.domain.inside ? 1e-8 : 1e-13, 1e-9))
    add_crossing(family, crossing, result);
  if (!caveat.empty()) result.notes.push_back(caveat);
}

}  // namespace ecotone
