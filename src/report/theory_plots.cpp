#include "report/theory_plots.hpp"

#include <numbers>

#include "verdicts/turing.hpp"

namespace ecotone {
namespace {

/// Enough for curves that look smooth, and dots that can be told apart.
constexpr int nullcline_points = 120, curve_points = 300, most_modes = 1500;
/// Factors that keep what matters off a plot's edge. With no trajectory, room is left for a cycle.
constexpr double axis_margin = 1.15, room_around_coexistence = 1.8;
/// The same for the squared wavenumber, which reaches far enough to show the curve falling.
constexpr double room_past_band = 1.6, room_past_mode = 1.2, room_past_peak = 4, room_without_peak = 30;
/// In grid steps. On an axis a rate is zero throughout, or undefined, which a contour cannot show.
constexpr double offset_from_axis = 0.02;

}  // namespace

Json nullcline_data(const Specification& specification, const Analysis& analysis, const Json& series) {
  Expressions rates = specification.reactions();
  const Kinetics& kinetics = specification.kinetics;
  if (kinetics.model->memory)
    rates = {rates[0], substitute(rates[1], variable::only(2), kinetics.terms.at(kinetics.model->memory->term))};
  if (rates.size() != 2 || (variables_of(rates) & ~variable::species) != 0) return {};
  std::array<std::vector<double>, 2> axes;
  for (int s = 0; s < 2; ++s) {
    std::vector<double> values{0};
    for (const auto& equilibrium : analysis.equilibria)
      values.push_back(equilibrium.state[s] *
                       (equilibrium.coexistence && series.is_null() ? room_around_coexistence : 1));
    for (const Json& mean : series.is_null() ? Json::array() : series["columns"][1 + 3 * s]) values.push_back(mean);
    const auto [low, high] = std::ranges::minmax(values);
    for (int k = 0; k < nullcline_points; ++k)
      axes[s].push_back(axis_margin *
                        (low + (high > low ? high - low : 1) * (k + offset_from_axis) / (nullcline_points - 1)));
  }
  const Program program(rates);
  Json data{{"axes", axes}, {"rates", {Json::array(), Json::array()}}};
  for (const double v : axes[1]) {
    for (int s = 0; s < 2; ++s) data["rates"][s].push_back(Json::array());
    for (const double u : axes[0]) {
      const auto values = program.evaluate(std::array{u, v});
      for (int s = 0; s < 2; ++s) data["rates"][s].back().push_back(static_cast<float>(values[s]));
    }
  }
  return data;
}

Json dispersion_data(const Specification& specification, const Analysis& analysis) {
  const auto& equilibria = analysis.equilibria;
  if (!has_modes(specification) || equilibria.empty() || !equilibria.back().coexistence) return {};
  const Turing& turing = analysis.turing;
  const auto dispersion = dispersion_at(specification, WellMixed(specification),
                                        equilibria[turing.equilibrium.value_or(equilibria.size() - 1)]);
  if (!dispersion) return {};
  const double first =
      turing.fastest ? turing.fastest->mu : std::pow(std::numbers::pi / specification.domain.grid.size[0], 2);
  const double reach =
      turing.band && std::isfinite((*turing.band)[1])
          ? std::max(room_past_band * (*turing.band)[1], room_past_mode * first)
          : (turing.peak ? room_past_peak * std::max(turing.peak->mu, first) : room_without_peak * first);
  const auto add = [](Json& curve, const Mode& mode) {
    curve["mu"].push_back(mode.mu);
    curve["growth"].push_back(mode.growth_rate);
  };
  Json data{{"curve", Json::object()}, {"modes", Json::object()}};
  for (int k = 0; k <= curve_points; ++k)
    add(data["curve"], dispersion->at(reach * k * k / (curve_points * curve_points)));
  for (const Mode& mode : specification.domain.inside
                              ? turing.modes
                              : lowest_box_modes(specification.domain, *dispersion, reach, most_modes))
    add(data["modes"], mode);
  return data;
}

}  // namespace ecotone
