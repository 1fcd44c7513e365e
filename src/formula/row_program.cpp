#include "formula/row_program.hpp"

namespace ecotone {
namespace {

using Slot = RowProgram::Slot;

/// Whole powers become products, which vectorise.
Expressions expand_powers(const Expressions& expressions) {
  return rewrite(expressions, [](const Expression& part) -> std::optional<Expression> {
    if (part.op() != Op::power || !part[1].is_constant()) return {};
    const double exponent = part[1].value();
    if (exponent != 0.5 && (exponent != std::floor(exponent) || std::abs(exponent) > 16)) return {};
    Expression base = expand_powers({part[0]})[0], result = 1;
    if (exponent == 0.5) return call(Op::sqrt, base);
    for (int rest = static_cast<int>(std::abs(exponent)); rest > 0; rest /= 2, base = base * base) {
      if (rest % 2 == 1) result = result * base;
    }
    return exponent < 0 ? 1 / result : result;
  });
}

/// Calls loop(a, b) with functions of the cell, so that it is compiled apart for rows and for numbers.
template <class Loop>
void with_operands(const Slot& a, const Slot& b, const Loop& loop) {
  const auto row = [](const Slot& slot) { return [values = slot.row](std::ptrdiff_t i) { return values[i]; }; };
  const auto number = [](const Slot& slot) { return [value = slot.number](std::ptrdiff_t) { return value; }; };
  if (a.row != nullptr && b.row != nullptr) {
    loop(row(a), row(b));
  } else if (a.row != nullptr) {
    loop(row(a), number(b));
  } else if (b.row != nullptr) {
    loop(number(a), row(b));
  } else {
    loop(number(a), number(b));
  }
}

template <Op op>
void vector_loop(const Slot& a, const Slot& b, double* result, std::ptrdiff_t length) {
  const auto loop = [&](auto left, auto right) {
    const auto over = [&](std::ptrdiff_t first, std::ptrdiff_t count) {
#pragma omp simd
      for (std::ptrdiff_t i = 0; i < count; ++i) result[first + i] = compute(op, left(first + i), right(first + i));
    };
    std::ptrdiff_t first = 0;
    for (; first + 32 <= length; first += 32) over(first, 32);  // a fixed count unrolls
    over(first, length - first);
  };
  with_operands(a, b, loop);
}

[[gnu::noinline]] void scalar_loop(Op op, const Slot& a, const Slot& b, const Slot& c, double* result,
                                   std::ptrdiff_t length) {
  const auto at = [](const Slot& slot, std::ptrdiff_t i) { return slot.row != nullptr ? slot.row[i] : slot.number; };
  for (std::ptrdiff_t i = 0; i < length; ++i) result[i] = compute(op, at(a, i), at(b, i), at(c, i));
}

void bernoulli_loop(const double* z, double* result, std::ptrdiff_t length) {
  // `result` may be the same row as `z`, so the few far values are put aside first.
  std::array<double, RowProgram::block> kept;
  double largest = 0;
#pragma omp simd reduction(max : largest)
  for (std::ptrdiff_t i = 0; i < length; ++i) {
    kept[i] = z[i];
    largest = std::abs(z[i]) > largest ? std::abs(z[i]) : largest;
    result[i] = bernoulli_near_zero(z[i]);
  }
  for (std::ptrdiff_t i = 0; i < length && largest > bernoulli_fraction_reach; ++i) {
    if (std::abs(kept[i]) > bernoulli_fraction_reach) result[i] = compute(Op::bernoulli, kept[i]);
  }
}

void select_loop(const double* condition, const Slot& a, const Slot& b, double* result, std::ptrdiff_t length) {
  const auto loop = [&](auto if_true, auto if_false) {
#pragma omp simd
    for (std::ptrdiff_t i = 0; i < length; ++i) result[i] = compute(Op::select, condition[i], if_true(i), if_false(i));
  };
  with_operands(a, b, loop);
}

ECOTONE_VECTORISED void execute(std::span<const RowProgram::Step> steps, const int* rows, Slot* slots, double* scratch,
                                std::ptrdiff_t length) {
  for (const auto& step : steps) {
    const Slot& a = slots[step.operands[0]];
    const Slot& b = slots[step.operands[1]];
    double* result = scratch + RowProgram::block * *rows++;
    switch (step.op) {
      case Op::add: vector_loop<Op::add>(a, b, result, length); break;
      case Op::subtract: vector_loop<Op::subtract>(a, b, result, length); break;
      case Op::multiply: vector_loop<Op::multiply>(a, b, result, length); break;
      case Op::divide: vector_loop<Op::divide>(a, b, result, length); break;
      case Op::ratio: vector_loop<Op::ratio>(a, b, result, length); break;
      case Op::min: vector_loop<Op::min>(a, b, result, length); break;
      case Op::max: vector_loop<Op::max>(a, b, result, length); break;
      case Op::less: vector_loop<Op::less>(a, b, result, length); break;
      case Op::negate: vector_loop<Op::negate>(a, a, result, length); break;
      case Op::abs: vector_loop<Op::abs>(a, a, result, length); break;
      case Op::sqrt: vector_loop<Op::sqrt>(a, a, result, length); break;
      case Op::variable: vector_loop<Op::variable>(a, a, result, length); break;
      default:
        if (step.op == Op::bernoulli && a.row != nullptr) {
          bernoulli_loop(a.row, result, length);
        } else if (step.op == Op::select && a.row != nullptr) {
          select_loop(a.row, b, slots[step.operands[2]], result, length);
        } else {
          scalar_loop(step.op, a, b, slots[step.operands[2]], result, length);
        }
    }
    slots[step.result].row = result;
  }
}

}  // namespace

RowProgram::RowProgram(const Expressions& outputs) {
  const Program program(expand_powers(outputs));
  const auto& instructions = program.instructions();
  slots_.resize(instructions.size());
  for (int slot = 0; slot < std::ssize(instructions); ++slot) {
    const auto& [op, operands, value] = instructions[slot];
    slots_[slot].number = value;
    if (op == Op::variable) inputs_.emplace_back(slot, operands[0]);
    if (arity(op) > 0) steps_.push_back({op, slot, operands});
  }
  for (int slot : program.outputs()) {
    if (arity(instructions[slot].op) == 0) {  // a bare constant or variable is copied into a row
      steps_.push_back({Op::variable, static_cast<int>(slots_.size()), {slot, slot, slot}});
      slot = steps_.back().result;
      slots_.emplace_back();
    }
    outputs_.push_back(slot);
  }

  // A scratch row is reused once its value has been read for the last time.
  std::vector<std::size_t> last_use(slots_.size());
  for (std::size_t i = 0; i < steps_.size(); ++i) {
    for (int k = 0; k < arity(steps_[i].op); ++k) last_use[steps_[i].operands[k]] = i;
  }
  for (const int slot : outputs_) last_use[slot] = steps_.size();
  std::vector<std::size_t> busy_until;
  for (std::size_t i = 0; i < steps_.size(); ++i) {
    auto row = std::find_if(busy_until.begin(), busy_until.end(), [i](std::size_t until) { return until <= i; });
    if (row == busy_until.end()) row = busy_until.emplace(row);
    *row = last_use[steps_[i].result];
    rows_.push_back(static_cast<int>(row - busy_until.begin()));
  }
  scratch_.resize(busy_until.size() * block);
}

void RowProgram::evaluate(std::span<const Slot> variables, std::ptrdiff_t length) const {
  for (const auto& [slot, variable] : inputs_) slots_[slot] = variables[variable];
  execute(steps_, rows_.data(), slots_.data(), scratch_.data(), length);
}

}  // namespace ecotone
