#pragma once

#include <span>

#include "formula/expression.hpp"
#include "formula/interval.hpp"

namespace ecotone {

template <class Number>
using Variables = std::array<Number, variable::count>;

/// Expressions flattened to a list of instructions, with common parts computed once.
/// The spans returned point into the program, and last until it is next evaluated.
class Program {
 public:
  struct Instruction {
    Op op = Op::constant;
    std::array<int, 3> operands{};  ///< earlier instructions; for a variable, its number
    double value = 0;
  };

  Program() = default;
  explicit Program(const Expressions& outputs);
  explicit Program(const Expression& output) : Program(Expressions{output}) {}

  std::span<const double> evaluate(std::span<const double> variables) const;
  std::span<const Interval> enclose(std::span<const Interval> variables) const;

  [[nodiscard]] const std::vector<Instruction>& instructions() const { return instructions_; }
  [[nodiscard]] const std::vector<int>& outputs() const { return outputs_; }

 private:
  template <class Number>
  std::span<const Number> execute(std::span<const Number> variables, std::vector<Number>& slots) const;

  std::vector<Instruction> instructions_;
  std::vector<int> outputs_;
  mutable std::vector<double> numbers_;
  mutable std::vector<Interval> intervals_;
};

}  // namespace ecotone
