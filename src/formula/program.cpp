#include "formula/program.hpp"

#include <bit>
#include <map>
#include <unordered_map>

namespace ecotone {

Program::Program(const Expressions& outputs) {
  std::unordered_map<const void*, int> visited;
  std::map<std::tuple<Op, std::array<int, 3>, std::uint64_t>, int> distinct;
  const std::function<int(const Expression&)> emit = [&](const Expression& part) {
    if (const auto found = visited.find(part.identity()); found != visited.end()) return found->second;
    Instruction instruction{part.op(), {part.index(), 0, 0}, part.value()};
    for (int k = 0; k < arity(part.op()); ++k) instruction.operands[k] = emit(part[k]);
    const auto [entry, is_new] =
        distinct.try_emplace({instruction.op, instruction.operands, std::bit_cast<std::uint64_t>(instruction.value)},
                             static_cast<int>(instructions_.size()));
    if (is_new) instructions_.push_back(instruction);
    return visited[part.identity()] = entry->second;
  };
  for (const auto& output : outputs) outputs_.push_back(emit(output));
}

template <class Number>
std::span<const Number> Program::execute(std::span<const Number> variables, std::vector<Number>& slots) const {
  const std::size_t count = instructions_.size();
  slots.resize(count + outputs_.size());
  for (std::size_t i = 0; i < count; ++i) {
    const auto& [op, operands, value] = instructions_[i];
    if (op == Op::constant) {
      slots[i] = value;
    } else if (op == Op::variable) {
      slots[i] = variables[operands[0]];
    } else {
      slots[i] = compute(op, slots[operands[0]], slots[operands[1]], slots[operands[2]]);
    }
  }
  for (std::size_t i = 0; i < outputs_.size(); ++i) slots[count + i] = slots[outputs_[i]];
  return {slots.data() + count, outputs_.size()};
}

std::span<const double> Program::evaluate(std::span<const double> variables) const {
  return execute(variables, numbers_);
}

std::span<const Interval> Program::enclose(std::span<const Interval> variables) const {
  return execute(variables, intervals_);
}

}  // namespace ecotone
