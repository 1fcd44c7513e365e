#include "space/reactions.hpp"

#include "space/coefficient.hpp"

namespace ecotone {

Reactions::Reactions(const Habitat& habitat, const Specification& specification)
    : habitat_(&habitat), slots_(variable::count) {
  for (const auto& [name, parameter] : specification.kinetics.parameters) {
    if (!parameter.value.is_constant()) (void)Coefficient(habitat, parameter).cell_means();  // refuses a bad value
  }
  const Expressions reactions = specification.reactions();
  // Behind a comparison, a part may well be undefined where it is not used.
  const bool checked = std::none_of(reactions.begin(), reactions.end(), std::mem_fn(&Expression::can_switch));
  Expressions timed;
  rates_ = rewrite(reactions, [&](const Expression& part) -> std::optional<Expression> {
    if (part.is_constant() || part.uses(variable::species) || (part.uses(variable::time) && part.uses(variable::space)))
      return {};
    const int index = static_cast<int>(slots_.size());
    slots_.emplace_back();
    if (part.uses(variable::time)) {
      timed.push_back(part);
      timed_variables_.push_back(index);
    } else {
      fields_.push_back(
          {index,
           Coefficient(habitat, {part, specification.kinetics.where + ": a coefficient"}, checked).cell_means()});
    }
    return Expression::of_variable(index);
  });
  timed_ = Program(timed);
  for (int s = 0; s < std::ssize(reactions); ++s) signed_ |= specification.species[s].is_signed ? variable::only(s) : 0;
  set_time(0);
}

RowProgram Reactions::compile(const Expressions& expressions) const {
  return RowProgram(rewrite(expressions, [&](const Expression& part) -> std::optional<Expression> {
    if (part.op() == Op::variable && part.uses(variable::species & ~signed_)) return call(Op::max, part, 0);
    return {};
  }));
}

Expressions Reactions::averaged_rates() const {
  std::map<int, double> means;
  for (const auto& field : fields_) {
    Array finite = field.values;
    std::replace_if(
        finite.begin(), finite.end(), [](double value) { return !std::isfinite(value); }, 0);
    means[field.variable] = statistics(*habitat_, finite).mean;
  }
  return rewrite(rates_, [&](const Expression& part) -> std::optional<Expression> {
    if (part.op() == Op::variable && means.contains(part.index())) return means[part.index()];
    return {};
  });
}

void Reactions::set_time(double time) {
  if (timed_variables_.empty()) return;
  Variables<double> variables{};
  variables[variable::t] = time;
  const auto values = timed_.evaluate(variables);
  for (std::size_t i = 0; i < values.size(); ++i) slots_[timed_variables_[i]].number = values[i];
}

void Reactions::evaluate(const RowProgram& program, const std::vector<Span>& spans, const Fields& state, Fields& result,
                         bool packed) const {
  Index position = 0;
  for (const Span& span : spans) {
    const Index offset = packed ? position : span.owned;
    evaluate(program, span, rows_at(state, offset), [&](Index start, Index length) {
      for (int k = 0; k < result.species(); ++k)
        std::copy_n(program.output(k), length, result[k].data() + offset + start);
    });
    position += span.length;
  }
}

Reactions::Rows rows_at(const Fields& fields, Index offset) {
  Reactions::Rows rows{};
  for (int s = 0; s < fields.species(); ++s) rows[s] = fields[s].data() + offset;
  return rows;
}

}  // namespace ecotone
