#include "solvers/differences.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "experiment/increments.hpp"

namespace ecotone {
namespace {

/// Relative to the key's value. Between these, the step is the cube root of the rates' relative error.
constexpr double shortest_step = 1e-5, longest_step = 1e-2;
/// A step is too long if the slope changes across it by more than this share of itself, beyond the rates' errors.
constexpr double largest_bend = 0.1;
constexpr int most_steps = 4;

double first_step(const Variation& variation, const std::vector<Estimate>& rates) {
  double size = 0, error = 0;
  for (const Estimate& rate : rates) {
    size = std::max(size, std::abs(rate.value));
    error = std::max(error, rate.error);
  }
  return std::clamp(size > 0 ? std::cbrt(error / size) : 1, shortest_step, longest_step) *
         (variation.value != 0 ? std::abs(variation.value) : 1);
}

/// The slope at 0 of the parabola through (0, here), (a, at_a) and (b, at_b), unless that bends too much.
std::optional<Estimate> slope_through(const Estimate& here, double a, const Estimate& at_a, double b,
                                      const Estimate& at_b) {
  const double towards_a = (at_a.value - here.value) / a, towards_b = (at_b.value - here.value) / b;
  const double slope = (b * towards_a - a * towards_b) / (b - a);
  const double error = (at_a.error + here.error) / std::abs(a) + (at_b.error + here.error) / std::abs(b);
  if (!std::isfinite(error) || !(std::abs(towards_a - towards_b) <= largest_bend * std::abs(slope) + error)) return {};
  return Estimate{slope, slope, a * b < 0 ? (at_a.error + at_b.error) / std::abs(b - a) : 2 * error, {}};
}

}  // namespace

Differences::Differences(const Team& team, Document document, const Specification& specification, Purpose purpose)
    : team_(team), document_(std::move(document)), purpose_(purpose) {
  if (find_value(document_.root, {"domain", "cells"}) == nullptr) return;
  // The numbers of cells may be written in terms of a key, and must stay whole.
  Node cells{Node::Kind::list, {}, {}, {}};
  const Grid& grid = specification.domain.grid;
  for (int axis = 0; axis < grid.dimension; ++axis)
    cells.items.push_back(Node::scalar(std::to_string(grid.cells[axis])));
  set_value(document_.root, {"domain", "cells"}, cells);
}

std::vector<Differences::Sample> Differences::samples(const Variation& variation, double step,
                                                      const Solver& solve) const {
  std::vector<Sample> found;
  const auto add = [&](double offset) {
    try {
      Specification changed;
      team_.together([&] { changed = specify_incremented(document_, variation.path, offset, purpose_); });
      found.push_back({offset, solve(changed)});
    } catch (const Error& error) {
      if (error.status() != Status::bad_input && error.status() != Status::numerical_failure) throw;
    }
  };
  add(-step);
  add(step);
  if (found.size() == 1) add(2 * found[0].offset);
  return found;
}

Words Differences::complete(const std::vector<Variation>& variations, const std::vector<Estimate>& rates,
                            const std::vector<Sensitivity*>& sensitivities, const Solver& solve) const {
  Words notes;
  for (std::size_t k = 0; k < variations.size(); ++k) {
    const Variation& variation = variations[k];
    const auto is_missing = [k](const Sensitivity* one) { return !std::isfinite((*one)[k].second); };
    if (std::ranges::none_of(sensitivities, is_missing)) continue;
    std::optional<double> error;
    double step = first_step(variation, rates);
    for (int attempt = 0; attempt < most_steps && std::ranges::any_of(sensitivities, is_missing);
         ++attempt, step /= 10) {
      const std::vector<Sample> near = samples(variation, step, solve);
      for (std::size_t i = 0; i < rates.size() && near.size() == 2; ++i) {
        const auto slope = slope_through(rates[i], near[0].offset, near[0].rates[i], near[1].offset, near[1].rates[i]);
        if (!slope || !is_missing(sensitivities[i])) continue;
        (*sensitivities[i])[k].second = slope->value;
        error = std::max(error.value_or(0), slope->error);
      }
    }
    if (error) {
      notes.push_back(
          fmt::format("derivatives by {} come from solving again at nearby values{}, and the rates' errors leave them "
                      "uncertain by up to {:.2g}",
                      variation.key, variation.is_map ? ", so they have no map" : "", *error));
    }
    if (std::ranges::any_of(sensitivities, is_missing))
      notes.push_back(fmt::format("a rate does not vary smoothly with {}, and has no derivative by it", variation.key));
  }
  return notes;
}

}  // namespace ecotone
