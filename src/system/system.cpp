#include "system/system.hpp"

#include <numeric>

#include "formula/calculus.hpp"

namespace ecotone {
namespace {

std::vector<int> all_species(const Problem& problem) {
  std::vector<int> species(problem.species());
  std::iota(species.begin(), species.end(), 0);
  return species;
}

}  // namespace

System::System(Problem& problem) : System(problem, std::nullopt, all_species(problem), 0) {}

System::System(Problem& problem, std::optional<Region> region, std::vector<int> members, VariableSet absent)
    : problem_(&problem),
      members_(std::move(members)),
      absent_(absent),
      is_patch_(region.has_value()),
      region_(std::move(region)) {
  for (const int s : members_) reactions_.push_back(substitute(problem.reactions().rates()[s], absent, 0));
}

System System::restricted(const Region& patch) const { return {*problem_, patch, members_, absent_}; }

System System::restricted(std::vector<int> members, VariableSet bystanders) const {
  for (const int s : members) bystanders |= variable::only(s);
  return {*problem_, is_patch_ ? region_ : std::nullopt, std::move(members), variable::species & ~bystanders};
}

const Region& System::region() const {
  return region_ ? *region_ : region_.emplace(whole_habitat(problem_->habitat()));
}

bool System::is_signed(int member) const { return problem_->specification().species[members_[member]].is_signed; }

Fields System::pack(const Fields& owned) const {
  Fields state = make_state();
  for (int s = 0; s < state.species(); ++s)
    region().for_each([&](const Cell&, Index position, Index offset) { state[s][position] = owned[s][offset]; });
  return state;
}

void System::unpack(const Fields& state, Fields& owned) const {
  for (int s = 0; s < state.species(); ++s) region().unpack(state[s], owned[s]);
}

void System::to_vector(const Fields& state, std::span<double> vector) const {
  const int n = member_count();
  for (int k = 0; k < n; ++k) {
    const auto values = state[members_[k]];
    for (Index i = 0; i < state.cells(); ++i) vector[i * n + k] = values[i];
  }
}

void System::from_vector(std::span<const double> vector, Fields& state) const {
  const int n = member_count();
  for (int k = 0; k < n; ++k) {
    const auto values = state[members_[k]];
    for (Index i = 0; i < state.cells(); ++i) values[i] = vector[i * n + k];
  }
}

void System::residual(double time, const Fields& state, std::span<double> rates, Terms terms) const {
  std::ranges::fill(rates, 0);
  if (terms != Terms::transport) {
    Reactions& reactions = problem_->reactions();
    const RowProgram& program =
        reaction_program_ ? *reaction_program_ : reaction_program_.emplace(reactions.compile(reactions_));
    Fields values(member_count(), region().size);
    reactions.set_time(time);
    reactions.evaluate(program, region().spans, state, values, true);
    values.interleave(rates);
  }
  if (terms == Terms::reactions) return;
  // The stencil needs no matrix, but it runs over all of the habitat, which would be waste for one patch of many.
  if (is_patch_) {
    add_diffusion_by_matrix(state, rates);
  } else {
    add_diffusion_by_stencil(state, rates);
  }
  add_boundary_values(time, rates);
}

void System::add_diffusion_by_stencil(const Fields& state, std::span<double> rates) const {
  const int n = member_count();
  if (padded_state_.empty()) padded_state_ = padded_rates_ = problem_->partition().make_padded();
  for (int k = 0; k < n; ++k) {
    const Diffusion& diffusion = problem_->diffusion(members_[k]);
    if (diffusion.is_immobile()) continue;
    const double* values = state[members_[k]].data();
    for (const Span& span : region().spans) {
      std::copy_n(values, span.length, &padded_state_[span.padded]);
      std::fill_n(&padded_rates_[span.padded], span.length, 0);
      values += span.length;
    }
    diffusion.stencil().add_product(padded_state_.data(), 1, padded_rates_.data());
    Index position = 0;
    for (const Span& span : region().spans) {
      for (Index i = 0; i < span.length; ++i, ++position) rates[position * n + k] += padded_rates_[span.padded + i];
    }
  }
}

void System::add_diffusion_by_matrix(const Fields& state, std::span<double> rates) const {
  std::vector<double> values = make_vector(), product = make_vector();
  to_vector(state, values);
  linearisation().apply({}, values, product);
  std::ranges::transform(rates, product, rates.begin(), std::plus<>());
}

void System::add_boundary_values(double time, std::span<double> rates) const {
  for (int k = 0; k < member_count(); ++k) {
    for (const auto& source : problem_->diffusion(members_[k]).sources(time)) {
      if (const auto position = region().position_of(source.cell)) rates[*position * member_count() + k] += source.rate;
    }
  }
}

Fields System::jacobian_blocks(double time, const Fields& state) const {
  Reactions& reactions = problem_->reactions();
  const auto entries = [&] {
    Expressions list;
    for (const Expression& reaction : reactions_) {
      for (const int column : members_) list.push_back(derivative(reaction, column));
    }
    return list;
  };
  const RowProgram& program =
      jacobian_program_ ? *jacobian_program_ : jacobian_program_.emplace(reactions.compile(entries()));
  Fields blocks(member_count() * member_count(), region().size);
  reactions.set_time(time);
  reactions.evaluate(program, region().spans, state, blocks, true);
  return blocks;
}

const Linearisation& System::linearisation() const {
  if (linearisation_) return *linearisation_;
  std::vector<const Diffusion*> species;
  species.reserve(members_.size());
  for (const int s : members_) species.push_back(&problem_->diffusion(s));
  return linearisation_.emplace(region(), species);
}

double System::transport_radius() const {
  double radius = 0;
  for (const int s : members_) radius = std::max(radius, problem_->radius(s));
  return radius;
}

}  // namespace ecotone
