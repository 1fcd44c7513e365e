#include "stepping/forcing_watch.hpp"

namespace ecotone {
namespace {

/// The largest parts that depend on time and on none of `others`.
Expressions timed_parts(const Expressions& expressions, VariableSet others) {
  Expressions parts;
  rewrite(expressions, [&](const Expression& part) -> std::optional<Expression> {
    if (part.uses(variable::time) && part.uses(others)) return {};
    if (part.uses(variable::time)) parts.push_back(part);
    return part;
  });
  return parts;
}

}  // namespace

ForcingWatch::ForcingWatch(const Specification& specification) {
  Expressions all = specification.reactions();
  for (const auto& species : specification.species) {
    for (const int face : specification.domain.faces()) all.push_back(species.transport.boundary.at(face).value.value);
  }
  const Expressions timed = timed_parts(all, ~variable::time);
  Expressions varying = timed_parts(all, variable::species | variable::rasters);
  varying.insert(varying.end(), timed.begin(), timed.end());
  is_forced_ = !timed.empty();
  can_jump_ = std::any_of(timed.begin(), timed.end(), std::mem_fn(&Expression::can_switch));
  timed_ = Program(timed);
  varying_ = Program(varying);
  const Grid& grid = specification.domain.grid;
  for (int axis = 0; axis < grid.dimension; ++axis)
    variables_[variable::x + axis] = {grid.origin[axis], grid.origin[axis] + grid.size[axis]};
}

std::vector<Interval> ForcingWatch::enclose(const Program& program, double from, double to) const {
  variables_[variable::t] = {from, to};
  const auto ranges = program.enclose(variables_);
  return {ranges.begin(), ranges.end()};
}

std::optional<double> ForcingWatch::next_jump(double from, double to) const {
  if (!can_jump_) return {};
  // Advance while the stretch ahead is surely smooth, and halve it where it may not be.
  double time = from + gap(from), stretch = to - from;
  for (int trial = 0; time < to + gap(to) && trial < 2000; ++trial) {
    const auto ranges = enclose(timed_, time, time + stretch);
    if (std::none_of(ranges.begin(), ranges.end(), [](const Interval& range) { return range.may_jump; })) {
      time += stretch;
      stretch *= 1.5;
    } else if (stretch > gap(time) / 4) {
      stretch /= 2;
    } else {
      return time < to + gap(to) ? std::optional(time) : std::nullopt;
    }
  }
  return {};
}

double ForcingWatch::resolving_step(double time, double step) const {
  if (!is_forced_) return step;
  const double from = time + gap(time);
  const auto start = enclose(varying_, from, from), recent = enclose(varying_, std::max(0.0, time - 20 * step), from);
  for (int halving = 0; halving < 20; ++halving, step /= 2) {
    const auto end = enclose(varying_, time + step, time + step),
               whole = enclose(varying_, from, std::max(from, time + step));
    bool swings = false;
    for (std::size_t k = 0; k < whole.size(); ++k) {
      const Interval seen = hull(start[k], end[k]);
      const double size = std::max(seen.magnitude(), recent[k].may_be_undefined ? 0 : recent[k].magnitude());
      swings = swings || (!whole[k].may_be_undefined && whole[k].width() - seen.width() > 0.01 * size + 1e-9);
    }
    if (!swings) return step;
  }
  return step;
}

}  // namespace ecotone
