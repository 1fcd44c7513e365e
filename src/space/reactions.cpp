#include "space/reactions.hpp"

#include "formula/calculus.hpp"
#include "space/coefficient.hpp"

namespace ecotone {
namespace {

/// Refuses a parameter that is out of its range anywhere, before any formula that uses it is blamed.
Expressions with_parameters_checked(const Habitat& habitat, const Specification& specification) {
  for (const auto& [name, parameter] : specification.kinetics.parameters) {
    if (!parameter.value.is_constant()) (void)Coefficient(habitat, parameter).cell_means();
  }
  return specification.reactions();
}

}  // namespace

Reactions::Reactions(const Habitat& habitat, const Specification& specification)
    : Reactions(habitat, specification, with_parameters_checked(habitat, specification), true) {}

Reactions::Reactions(const Habitat& habitat, const Specification& specification, const Expressions& formulas,
                     bool checked)
    : habitat_(&habitat), species_(specification.species.size()), slots_(variable::count) {
  // Behind a comparison, a part may well be undefined where it is not used.
  checked = checked && std::none_of(formulas.begin(), formulas.end(), std::mem_fn(&Expression::can_switch));
  Expressions timed;
  std::vector<std::size_t> rough_fields;
  std::vector<int> rough_variables;
  std::vector<bool> varies;
  rates_ = rewrite(formulas, [&](const Expression& part) -> std::optional<Expression> {
    if (part.is_constant() || part.uses(variable::species) || (part.uses(variable::time) && part.uses(variable::space)))
      return {};
    const int index = static_cast<int>(slots_.size());
    slots_.emplace_back();
    if (part.uses(variable::time)) {
      timed.push_back(part);
      timed_variables_.push_back(index);
    } else {
      const Coefficient coefficient(habitat, {part, specification.kinetics.where + ": a coefficient"}, checked);
      if (coefficient.is_rough()) {
        rough_fields.push_back(fields_.size());
        rough_variables.push_back(index);
        varies.resize(habitat.partition().owned().volume());
      }
      fields_.push_back({index, part, coefficient.cell_means(&varies)});
    }
    return Expression::of_variable(index);
  });
  if (!rough_fields.empty() && !is_affine(rates_, rough_variables))
    mixed_cells_ = MixedCells(habitat, fields_, rough_fields, varies);
  timed_ = Program(timed);
  for (int s = 0; s < std::ssize(specification.species); ++s)
    signed_ |= specification.species[s].is_signed ? variable::only(s) : 0;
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

CoefficientTable Reactions::coefficients(const std::vector<Span>& spans) const {
  CoefficientTable table;
  if (fields_.empty()) return table;
  for (const auto& field : fields_) table.variables.push_back(field.variable);
  for (const Span& span : spans) {
    for (Index i = 0; i < span.length; ++i) mixed_cells_.append_kinds(fields_, span.owned + i, table.values);
  }
  table.rows = std::ssize(table.values) / std::ssize(fields_);
  return table;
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
