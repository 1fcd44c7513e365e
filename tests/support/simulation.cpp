#include "support/simulation.hpp"

#include "simulation/initial_state.hpp"

namespace ecotone {
namespace {

Fields start_of(const Problem& problem) {
  Words warnings;
  return initial_state(problem, warnings);
}

}  // namespace

Experiment experiment(const std::string& yaml, const Overrides& overrides) {
  Experiment result = Experiment::from_text(yaml);
  for (const auto& [key, value] : overrides) result.set(key, value);
  return result;
}

Simulation::Simulation(const Experiment& source, MPI_Comm comm)
    : specification(specify(source.document(), Purpose::run)),
      problem(Team(comm), specification),
      integrator(problem, specification.time, start_of(problem)) {}

Simulation& Simulation::finish() {
  integrator.advance(specification.time.end.value());
  return *this;
}

std::vector<double> Simulation::field(int species) {
  return fetch(problem.partition(), integrator.state()[species].data(), problem.grid().all());
}

Statistics Simulation::figures(int species) { return statistics(problem.habitat(), integrator.state()[species]); }

double Simulation::largest_error(int species, const std::function<double(const Point&)>& exact) {
  std::vector<double> computed, expected;
  problem.habitat().for_each_cell([&](const Cell& cell, Index i) {
    if (!problem.habitat().centre_inside(cell)) return;
    computed.push_back(integrator.state()[species][i]);
    expected.push_back(exact(problem.grid().point(cell)));
  });
  return problem.team().max(largest_difference(computed, expected));
}

double largest_difference(const std::vector<double>& a, const std::vector<double>& b) {
  double largest = a.size() == b.size() ? 0 : HUGE_VAL;
  for (std::size_t i = 0; i < std::min(a.size(), b.size()); ++i) {
    largest = std::max(largest, std::isnan(a[i] - b[i]) ? HUGE_VAL : std::abs(a[i] - b[i]));
  }
  return largest;
}

std::string refusal(const std::function<void()>& work) {
  try {
    work();
  } catch (const Error& error) {
    return error.status() == Status::bad_input ? error.what() : "it failed, but not as bad input";
  }
  return "it was accepted";
}

Estimate invasion_rate(const Permanence& permanence, const std::string& species, const std::string& resident) {
  for (const auto& invasion : permanence.invasions) {
    if (invasion.species == species && join(invasion.residents) == resident && invasion.sigma) return *invasion.sigma;
  }
  ADD_FAILURE() << "there is no rate of " << species << " into '" << resident << "'";
  return {NAN, NAN, NAN, {}};
}

}  // namespace ecotone
