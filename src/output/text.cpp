#include "output/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "ecotone/ecotone.hpp"

namespace ecotone {
namespace {

/// Relative. A smaller error does not reach the last of the ten digits shown.
constexpr double invisible_error = 1e-11;

constexpr std::size_t line_width = 110;

std::size_t width_of(const std::string& text) {
  return std::count_if(text.begin(), text.end(), [](unsigned char byte) { return (byte & 0xC0U) != 0x80U; });
}

std::string text_of(const RunSummary& summary) {
  std::vector<Words> rows{{"", "mean", "min", "max"}};
  for (std::size_t s = 0; s < summary.final.size(); ++s) {
    const Statistics& one = summary.final[s];
    rows.push_back({summary.species[s], fmt::format("{:.8g}", one.mean), fmt::format("{:.8g}", one.min),
                    fmt::format("{:.8g}", one.max)});
  }
  return wrapped(headline(summary)) + "\n" + table(rows) +
         fmt::format("{} steps of the {} method in {:.3g} s on {} rank{}. The results are in {}\n", summary.steps,
                     summary.method, summary.solve_seconds, summary.ranks, summary.ranks == 1 ? "" : "s",
                     summary.directory);
}

std::string text_of(const Eigenvalues& result) {
  const Estimate& sigma = result.sigma1;
  const auto row = [](const std::string& name, const Estimate& one) {
    return Words{name, with_error(one.value, one.error), fmt::format("{:.10g}", one.grid),
                 one.order ? fmt::format("{:.2f}", *one.order) : "-"};
  };
  std::vector<Words> rows{{"", "continuous problem", "on this grid", "observed order"}, row("sigma1", sigma)};
  for (std::size_t k = 1; k < result.spectrum.size(); ++k)
    rows.push_back(row(fmt::format("sigma{}", k + 1), result.spectrum[k]));
  rows.push_back(result.lambda1 ? row("lambda1", *result.lambda1) : Words{"lambda1", "none: " + result.lambda1_reason});
  for (std::size_t k = 0; k < result.patches.size(); ++k)
    rows.push_back(row(fmt::format("sigma1 of patch {}", k + 1), result.patches[k]));
  const char* answer = !(std::abs(sigma.value) > sigma.error)
                           ? "Too close to call: the growth rate of a rare population is within its error of zero."
                       : sigma.value > 0 ? "A rare population with this local growth rate takes hold."
                                         : "A rare population with this local growth rate dies out.";
  return fmt::format("{}\n{}", answer, table(rows));
}

std::string text_of(const Thresholds& result) {
  const auto rows_of = [](const std::vector<Threshold>& list) {
    std::vector<Words> rows;
    rows.reserve(list.size());
    for (const auto& one : list) rows.push_back({with_error(one.value, one.error), name(one.kind), one.description});
    return table(rows);
  };
  const std::size_t count = result.thresholds.size();
  std::string text =
      fmt::format("{} threshold{} for {} between {} and {}{}\n", count == 0 ? "No" : std::to_string(count),
                  count == 1 ? "" : "s", result.key, result.low, result.high, count == 0 ? "." : ":") +
      rows_of(result.thresholds);
  if (!result.band_openings.empty()) text += "In an unbounded habitat:\n" + rows_of(result.band_openings);
  for (const auto& note : result.notes) text += wrapped("Note: " + note) + "\n";
  return text;
}

std::string text_of(const Verification& result) {
  std::vector<Words> rows{{"", "predicted", "observed", ""}};
  std::array<int, 3> counts{};
  const auto number = [](const std::optional<double>& value) { return value ? fmt::format("{:.7g}", *value) : "-"; };
  for (const auto& one : result.checks) {
    ++counts.at(static_cast<std::size_t>(one.status));
    rows.push_back({one.name, number(one.predicted), number(one.observed),
                    name(one.status) + (one.detail.empty() ? "" : ": " + one.detail)});
  }
  const char* answer = counts[1] > 0
                           ? "The simulations contradict a prediction"
                           : (counts[0] > 0 ? "The simulations contradict no prediction" : "Nothing could be tested");
  return fmt::format("{}: {} agree, {} disagree, {} inconclusive.\n{}", answer, counts[0], counts[1], counts[2],
                     table(rows));
}

std::string text_of(const SweepSummary& summary) {
  return fmt::format("{} of {} cases are finished ({} failed, {} from before){}. The table is {}\n", summary.finished,
                     summary.cases, summary.failed, summary.skipped,
                     summary.status == Status::stopped ? "; continue with --restart" : "", summary.table);
}

std::string text_of(const Plan& plan) {
  return fmt::format(
      "{}# The experiment is valid: {:.0f} cell{}, about {} of memory, and {} of disk for {:.0f} frames.\n",
      plan.experiment, plan.cells, plan.cells == 1 ? "" : "s", format_bytes(plan.memory_bytes),
      format_bytes(plan.disk_bytes), plan.frames);
}

}  // namespace

std::string wrapped(const std::string& text, std::size_t indent) {
  std::string result;
  const std::size_t room = std::max(line_width - std::min(indent, line_width), std::size_t{36});
  std::size_t column = 0;
  for (const auto& word : split(text, ' ')) {
    const bool breaks = column > 0 && column + 1 + width_of(word) > room;
    if (column > 0) result += breaks ? "\n" + std::string(indent, ' ') : " ";
    column = (breaks || column == 0 ? 0 : column + 1) + width_of(word);
    result += word;
  }
  return result;
}

std::string table(const std::vector<Words>& rows) {
  std::vector<std::size_t> widths;
  for (const auto& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t k = 0; k + 1 < row.size(); ++k) widths[k] = std::max(widths[k], width_of(row[k]));
  }
  std::string text;
  for (const auto& row : rows) {
    std::string line = "  ";
    for (std::size_t k = 0; k + 1 < row.size(); ++k)
      line += row[k] + std::string(widths[k] - width_of(row[k]) + 2, ' ');
    line += wrapped(row.back(), width_of(line));
    text += line.substr(0, line.find_last_not_of(' ') + 1) + "\n";
  }
  return text;
}

std::string with_error(double value, double error) {
  if (error <= invisible_error * std::abs(value) || error == 0) return fmt::format("{:.10g}", value);
  const double digits = std::clamp(std::floor(std::log10(std::abs(value) / std::min(error, 10.0))) + 2, 2.0, 10.0);
  return fmt::format("{:.{}g} +- {:.2g}", value, static_cast<int>(digits), error);
}

std::string headline(const RunSummary& summary) {
  if (summary.status == Status::numerical_failure)
    return fmt::format("The run failed; its last good state, at t = {:.10g}, is kept.", summary.time);
  if (summary.status == Status::stopped)
    return fmt::format("Stopped at t = {:.10g} ({}); continue with --restart.", summary.time, summary.reason);
  const Outcome& outcome = summary.outcome;
  const std::string period =
      fmt::format("period {:.6g} and amplitude {:.4g}", outcome.period.value_or(0), outcome.amplitude.value_or(0));
  const std::array<std::string, 7> endings{
      "the " + join(outcome.died_out, " and the ") + (outcome.died_out.size() == 1 ? " has" : " have") + " died out",
      "the populations have settled to a uniform steady state",
      fmt::format("a stationary pattern has formed, with dominant wavelength {:.4g}", outcome.wavelength.value_or(0)),
      "the populations cycle in step everywhere, with " + period,
      "the populations cycle unevenly in space, with " + period,
      "the populations fluctuate irregularly",
      "the populations are still changing"};
  return fmt::format("At t = {:.10g}, {}{}{}.", summary.time, endings.at(static_cast<std::size_t>(outcome.label)),
                     outcome.note.empty() ? "" : "; ", outcome.note);
}

template <class Result>
std::string to_text(const Result& result) {
  return text_of(result);
}

template std::string to_text(const RunSummary&);
template std::string to_text(const Analysis&);
template std::string to_text(const Eigenvalues&);
template std::string to_text(const Thresholds&);
template std::string to_text(const Verification&);
template std::string to_text(const SweepSummary&);
template std::string to_text(const Plan&);

}  // namespace ecotone
