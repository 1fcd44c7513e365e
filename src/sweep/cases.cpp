#include "sweep/cases.hpp"

#include <algorithm>

#include "formula/symbols.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

/// If so many cases fail alike, the rest will too.
constexpr std::int64_t cases_checked = 64;
/// Knuth's multiplier. Its multiples scatter over every axis, where even steps could keep to one value of the last.
constexpr std::int64_t scattering_prime = 2'654'435'761;

}  // namespace

std::vector<std::size_t> case_position(const SweepSettings& sweep, std::int64_t number) {
  std::vector<std::size_t> position(sweep.axes.size());
  for (std::size_t k = position.size(); k-- > 0; number /= std::ssize(sweep.axes[k].values))
    position[k] = number % sweep.axes[k].values.size();
  return position;
}

Document case_document(const Document& base, const SweepSettings& sweep, std::int64_t number) {
  Document document{{Node::Kind::map, {}, {}, {}, base.root.line}, base.name, base.directory};
  for (std::size_t k = 0; k < base.root.keys.size(); ++k) {
    if (base.root.keys[k] == "sweep") continue;
    document.root.keys.push_back(base.root.keys[k]);
    document.root.items.push_back(base.root.items[k]);
  }
  const auto position = case_position(sweep, number);
  for (std::size_t k = 0; k < position.size(); ++k)
    set_value(document.root, split_key(document.root, sweep.axes[k].key), sweep.axes[k].values[position[k]]);
  return document;
}

Purpose purpose_of(SweepSettings::Task task) {
  return std::array{Purpose::analyze, Purpose::run, Purpose::verify}.at(static_cast<std::size_t>(task));
}

std::int64_t case_count(const SweepSettings& sweep) {
  std::int64_t cases = 1;
  for (const auto& axis : sweep.axes) cases *= std::ssize(axis.values);
  return cases;
}

void check_cases(const Team& team, const Document& base, const SweepSettings& sweep) {
  const std::int64_t cases = case_count(sweep);
  std::optional<Error> first_error;
  for (std::int64_t k = 0; k < std::min<std::int64_t>(cases, cases_checked); ++k) {
    try {
      const Words unused =
          specify_together(team, case_document(base, sweep, cases <= cases_checked ? k : k * scattering_prime % cases),
                           purpose_of(sweep.task))
              .unused_definitions;
      for (const auto& axis : sweep.axes) {
        if (std::ranges::count(unused, plain_symbols(axis.key)) > 0)
          refuse("{}: sweep.vary.{}: no formula uses this name, so every case would be the same", base.name, axis.key);
      }
      return;
    } catch (const Error& error) {
      if (!first_error) first_error = error;
    }
  }
  if (first_error) throw Error(*first_error);
}

}  // namespace ecotone
