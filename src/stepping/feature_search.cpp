#include "stepping/feature_search.hpp"

#include <set>

namespace ecotone {
namespace {

/// Nothing shorter can be told from a single jump or a pole: a thousand jump widths.
double shortest_event(double time) { return 1000 * jump_width(time); }

/// Bisection needs about a hundred. More are spent only where intervals overestimate, and the search then gives the
/// time that it has cleared.
constexpr int most_trials = 2000;
/// Below 2, so that a search that has just halved its stretch does not try the same one again.
constexpr double stretch_growth = 1.5;

bool is_within_limit(std::span<const Interval> limits, std::size_t k, double step) {
  return step * limits[2 * k].magnitude() <= std::max(limits[2 * k + 1].low, 0.0);
}

}  // namespace

FeatureSearch::FeatureSearch(const ForcingFeatures& features, int variables)
    : variables_(variables, {-HUGE_VAL, HUGE_VAL}) {
  Expressions states, states_and_slopes, limits;
  // A program computes equal formulas once, which shows the switches that were written twice.
  Expressions written;
  for (const Switch& one : features.switches) written.push_back(one.state);
  const std::vector<int> instructions = Program(written).outputs();
  std::set<std::pair<int, Switch::Kind>> distinct;
  for (std::size_t k = 0; k < written.size(); ++k) {
    const Switch& one = features.switches[k];
    if (!distinct.emplace(instructions[k], one.kind).second) continue;
    kinds_.push_back(one.kind);
    each_state_.emplace_back(one.state);
    states.push_back(one.state);
    states_and_slopes.insert(states_and_slopes.end(), {one.state, one.slope});
  }
  for (const ChangeLimit& one : features.limits) limits.insert(limits.end(), {one.rate, one.allowance});
  states_ = Program(states);
  states_and_slopes_ = Program(states_and_slopes);
  limits_ = Program(limits);
}

std::vector<int> FeatureSearch::variables_used() const {
  std::set<int> used;
  for (const Program* program : {&states_, &limits_}) {
    for (const auto& instruction : program->instructions()) {
      if (instruction.op == Op::variable) used.insert(instruction.operands[0]);
    }
  }
  used.erase(variable::t);
  return {used.begin(), used.end()};
}

std::span<const Interval> FeatureSearch::enclose(const Program& program, double from, double to) {
  variables_[variable::t] = {from, to};
  return program.enclose(variables_);
}

bool FeatureSearch::may_switch(double from, double to) {
  return std::ranges::any_of(enclose(states_, from, to), &Interval::may_jump);
}

bool FeatureSearch::may_switch_twice(double from, double to) {
  const auto ranges = enclose(states_and_slopes_, std::max(from, 0.0), to);
  int count = 0;
  for (std::size_t k = 0; k < kinds_.size(); ++k) {
    const Interval &state = ranges[2 * k], &slope = ranges[2 * k + 1];
    if (state.may_jump) count += state.width() <= 1 && !slope.contains(0) ? 1 : 2;
  }
  return count > 1;
}

std::optional<double> FeatureSearch::first_switch(const Program& state, double from, double to) {
  const auto may_jump = [&](double low, double high) { return enclose(state, low, high)[0].may_jump; };
  const double end = to + jump_width(to);
  double time = from + jump_width(from), stretch = to - from;
  if (time >= end || !may_jump(time, end)) return {};
  // Rounding leaves a comparison open for a while where its sides touch, and no-data leaves it open for ever.
  for (double skip = jump_width(time); time < end && may_jump(time, time); skip *= 2) time += skip;
  // Advance while the stretch ahead is surely clear, and halve it where it may not be.
  for (int trial = 0; time < end; ++trial) {
    if (trial == most_trials) return time;
    if (!may_jump(time, time + stretch)) {
      time += stretch;
      stretch *= stretch_growth;
    } else if (stretch > jump_width(time) / 4) {
      stretch /= 2;
    } else {
      return time;
    }
  }
  return {};
}

std::optional<double> FeatureSearch::first_jump(double from, double to) {
  std::optional<double> first;
  for (std::size_t k = 0; k < kinds_.size(); ++k) {
    const auto time = kinds_[k] == Switch::Kind::jump ? first_switch(each_state_[k], from, to) : std::nullopt;
    if (time && (!first || *time < *first)) first = time;
  }
  return first;
}

std::optional<double> FeatureSearch::partner_of(double time, double brief) {
  const double apart = shortest_event(time);
  std::optional<double> nearest;
  for (const Program& state : each_state_) {
    for (const auto other : {first_switch(state, std::max(time - brief, 0.0), time - apart),
                             first_switch(state, time + apart, time + brief)}) {
      if (other && (!nearest || std::abs(*other - time) < std::abs(*nearest - time))) nearest = other;
    }
  }
  return nearest;
}

std::optional<FeatureSearch::Pulse> FeatureSearch::first_pulse(double from, double to, double brief) {
  std::optional<Pulse> first;
  for (const Program& state : each_state_) {
    const auto time = first_switch(state, from, to);
    if (!time || (first && first->time <= *time)) continue;
    if (const auto partner = partner_of(*time, brief)) first = {*time, *partner};
  }
  return first;
}

std::span<const Interval> FeatureSearch::enclose_limits(double from, double step) {
  const double start = from + jump_width(from);
  return enclose(limits_, start, std::max(start, from + step));
}

bool FeatureSearch::resolves(double from, double step) {
  const auto limits = enclose_limits(from, step);
  for (std::size_t k = 0; 2 * k < limits.size(); ++k) {
    if (!is_within_limit(limits, k, step)) return false;
  }
  return true;
}

double FeatureSearch::resolving_step(double from, double step) {
  const double shortest = shortest_event(from);
  const auto finest = enclose_limits(from, shortest);
  std::vector<std::size_t> regular;
  for (std::size_t k = 0; 2 * k < finest.size(); ++k) {
    if (is_within_limit(finest, k, shortest)) regular.push_back(k);
  }
  for (; step > shortest; step /= 2) {
    const auto limits = enclose_limits(from, step);
    if (std::ranges::all_of(regular, [&](std::size_t k) { return is_within_limit(limits, k, step); })) break;
  }
  return step;
}

}  // namespace ecotone
