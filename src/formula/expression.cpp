#include "formula/expression.hpp"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

namespace ecotone {

struct Expression::Node {
  Op op = Op::constant;
  bool can_switch = false;
  int index = 0;
  int depth = 0;
  double value = 0;
  VariableSet variables = 0;
  Expressions operands;
};

namespace {

/// Identities with 0 and 1. Zero times anything is zero, so that an absent species cancels a singular factor.
std::optional<Expression> simplified(Op op, const Expressions& operands) {
  const Expression& a = operands.front();
  const Expression& b = operands.back();
  switch (op) {
    case Op::negate:
      if (a.op() == Op::negate) return a[0];
      break;
    case Op::add:
      if (a.equals(0)) return b;
      if (b.equals(0)) return a;
      break;
    case Op::subtract:
      if (b.equals(0)) return a;
      if (a.equals(0)) return -b;
      break;
    case Op::multiply:
      if (a.equals(0) || b.equals(1)) return a;
      if (b.equals(0) || a.equals(1)) return b;
      break;
    case Op::divide:
    case Op::ratio:
      if (b.equals(1) || (a.equals(0) && !b.is_constant())) return a;
      break;
    case Op::power:
      if (b.equals(1)) return a;
      if (b.equals(0)) return 1;
      break;
    case Op::select:
      if (a.is_constant()) return is_true(a.value()) ? operands[1] : b;
      if (b.is_constant() && operands[1].equals(b.value())) return b;
      break;
    default: break;
  }
  return {};
}

}  // namespace

Expression::Expression(double value) {
  auto node = std::make_shared<Node>();
  node->value = value;
  node_ = std::move(node);
}

Expression Expression::of_variable(int index) {
  auto node = std::make_shared<Node>();
  node->op = Op::variable;
  node->index = index;
  node->variables = variable::only(index);
  return Expression(std::move(node));
}

Expression Expression::make(Op op, Expressions operands) {
  if (auto simpler = simplified(op, operands)) return *simpler;
  if (variables_of(operands) == 0) {
    std::array<double, 3> values{};
    std::transform(operands.begin(), operands.end(), values.begin(), std::mem_fn(&Expression::value));
    return compute(op, values[0], values[1], values[2]);
  }
  auto node = std::make_shared<Node>();
  node->op = op;
  node->can_switch = is_switch(op);
  node->variables = variables_of(operands);
  for (const auto& operand : operands) {
    node->depth = std::max(node->depth, operand.depth() + 1);
    node->can_switch = node->can_switch || operand.can_switch();
  }
  node->operands = std::move(operands);
  return Expression(std::move(node));
}

Op Expression::op() const { return node_->op; }
const Expressions& Expression::operands() const { return node_->operands; }
double Expression::value() const { return node_->value; }
int Expression::index() const { return node_->index; }
int Expression::depth() const { return node_->depth; }
VariableSet Expression::variables() const { return node_->variables; }
bool Expression::can_switch() const { return node_->can_switch; }

Expressions rewrite(const Expressions& expressions,
                    const std::function<std::optional<Expression>(const Expression&)>& rule) {
  std::unordered_map<const void*, Expression> done;
  const std::function<Expressions(const Expressions&)> visit = [&](const Expressions& originals) {
    Expressions results;
    results.reserve(originals.size());
    for (const auto& original : originals) {
      auto found = done.find(original.identity());
      if (found == done.end()) {
        auto result = rule(original);
        if (!result && arity(original.op()) > 0) result = Expression::make(original.op(), visit(original.operands()));
        found = done.emplace(original.identity(), result.value_or(original)).first;
      }
      results.push_back(found->second);
    }
    return results;
  };
  return visit(expressions);
}

Expression substitute(const Expression& expression, VariableSet set, const Expression& value) {
  return rewrite({expression}, [&](const Expression& part) -> std::optional<Expression> {
    if (!part.uses(set)) return part;
    if (part.op() == Op::variable) return value;
    return {};
  })[0];
}

std::vector<int> members_in(VariableSet set) {
  std::vector<int> members;
  for (int s = 0; s < variable::max_species; ++s) {
    if ((set & variable::only(s)) != 0) members.push_back(s);
  }
  return members;
}

VariableSet variables_of(const Expressions& expressions) {
  VariableSet set = 0;
  for (const auto& expression : expressions) set |= expression.variables();
  return set;
}

Expressions parts_where(const Expressions& expressions, const std::function<bool(const Expression&)>& test) {
  Expressions parts, pending = expressions;
  std::unordered_set<const void*> seen;
  while (!pending.empty()) {
    const Expression part = std::move(pending.back());
    pending.pop_back();
    if (!seen.insert(part.identity()).second) continue;
    if (test(part)) parts.push_back(part);
    pending.insert(pending.end(), part.operands().begin(), part.operands().end());
  }
  return parts;
}

bool switches_with(const Expression& expression, VariableSet set) {
  const auto is_such_a_switch = [set](const Expression& part) {
    return is_switch(part.op()) && (part.op() == Op::select ? part[0] : part).uses(set);
  };
  return expression.can_switch() && !parts_where({expression}, is_such_a_switch).empty();
}

}  // namespace ecotone
