#include <numbers>

#include "verdicts/domain_modes.hpp"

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
    constexpr double highest_index = 1e9;  // fits an int
    const auto along = [&](double mu) {
      return static_cast<int>(std::min(std::sqrt(std::max(mu, 0.0) / units_[longest_]), highest_index));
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

}  // namespace

DomainModes box_modes(const Domain& domain, const Dispersion& dispersion, ModeDetail detail) {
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
  const auto band = detail == ModeDetail::full ? dispersion.band() : std::nullopt;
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

}  // namespace ecotone
