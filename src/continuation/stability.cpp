#include "continuation/stability.hpp"

#include "continuation/motions.hpp"
#include "continuation/symmetries.hpp"
#include "solvers/cooperative.hpp"
#include "solvers/local_spectra.hpp"
#include "solvers/resolvent.hpp"
#include "solvers/rightmost_modes.hpp"

namespace ecotone {
namespace {

/// Rounding relative to the reactions' rates, and to the transport's.
constexpr double reaction_rounding = 1e-12, transport_rounding = 1e-15;
/// Eigenvalues within so many errors are one.
constexpr double cluster_errors = 30;
/// Decaying eigenvalues that are kept, so that one is seen before it crosses.
constexpr int spare_eigenvalues = 3;
/// A box's ripples cost so little that this many times more of them are followed.
constexpr int cheap_ripples_factor = 10;
/// Squared cosines: of a space with what it has become a step later, and of an eigenvector with a motion's direction.
constexpr double least_overlap = 0.3, motion_overlap = 0.6;
/// A part of an image that is no error of the eigenvector.
constexpr double new_direction_share = 0.05;

void sort_rightmost_first(std::vector<Eigenspace>& list) {
  std::ranges::stable_sort(list, std::greater<>(), [](const Eigenspace& one) { return one.value.real(); });
}

/// The members' own eigenvalues on a grid.
class GridSpectrum {
 public:
  GridSpectrum(const SteadyEquations& equations, const Slice& slice, const State& state, const Metric& metric)
      : equations_(equations),
        slice_(slice),
        state_(state),
        metric_(metric),
        neutral_(neutral_directions(equations.motions, slice, state, metric)) {}

  void fill(int expected_unstable, Eigenspaces& result) {
    const System& system = slice_.system.value();
    const Fields packed = system.pack(state_.densities);
    const Jacobian jacobian = system.jacobian(0, packed);
    if (system.team().any(!is_finite(jacobian.blocks.all()))) {
      result.failure = "the reactions have no Jacobian there";
      return;
    }
    std::vector<double> units;
    for (const int s : system.members()) units.push_back(metric_.units[s]);
    RightmostModes solver(system, jacobian, units);
    result.noise = solver.error() + transport_rounding * jacobian.transport_radius;
    result.transport_radius = jacobian.transport_radius;
    const int most = equations_.context->max_unstable + 1, neutral = static_cast<int>(neutral_.size());
    for (int count = std::min(expected_unstable + spare_eigenvalues, most);; count = std::min(2 * count, most)) {
      const std::vector<Eigenmode> modes = solver.find(count + neutral);
      group(modes, cluster_errors * result.noise);
      result.is_complete = solver.found_all() || (!spaces_.empty() && spaces_.back().value.real() <= result.noise);
      if (result.is_complete || count == most) break;
    }
    add_images();
    for (Space& space : spaces_) {
      result.is_count_in_doubt =
          result.is_count_in_doubt || std::abs(space.value.real()) < cluster_errors * result.noise;
      const int multiplicity =
          std::max(static_cast<int>(space.vectors.basis.size()) / (space.value.imag() != 0 ? 2 : 1), 1);
      result.list.push_back({space.value,
                             multiplicity,
                             {},
                             {},
                             0,
                             std::make_shared<const Eigenspace::Vectors>(std::move(space.vectors))});
    }
    result.hides_instability = result.unstable() == 0 && subgrid_growth(system, packed) > 0;
  }

 private:
  struct Space {
    std::complex<double> value;
    Eigenspace::Vectors vectors;
  };

  void group(const std::vector<Eigenmode>& modes, double same_within) {
    std::vector<Space> singles;
    for (const Eigenmode& mode : modes) {
      State real{slice_.from_vector(mode.real)}, imaginary{slice_.from_vector(mode.imaginary)};
      std::vector<State> basis;
      for (const State* part : {&real, &imaginary}) metric_.extend(basis, *part, reaction_rounding);
      if (mode.value.imag() > same_within) {
        singles.push_back({mode.value, {std::move(basis), std::move(real), std::move(imaginary)}});
        continue;
      }
      for (State& one : basis)
        singles.push_back({mode.value.real(), {{std::move(one)}, {}, {}}});  // rounding can pair them
    }
    for (std::size_t k = 0; k < neutral_.size(); ++k) {
      const auto remoteness = [&](const Space& one) {
        const bool is_motion = one.value.imag() == 0 && metric_.overlap(one.vectors.basis, neutral_) > motion_overlap;
        return is_motion ? std::abs(one.value) : HUGE_VAL;
      };
      const auto nearest = std::ranges::min_element(singles, {}, remoteness);
      if (nearest != singles.end() && std::isfinite(remoteness(*nearest))) singles.erase(nearest);
    }
    spaces_.clear();
    for (Space& single : singles) {
      const auto same = std::ranges::find_if(
          spaces_, [&](const Space& one) { return std::abs(one.value - single.value) <= same_within; });
      if (same == spaces_.end()) {
        spaces_.push_back(std::move(single));
      } else {
        for (const State& one : single.vectors.basis) metric_.extend(same->vectors.basis, one, new_direction_share);
      }
    }
  }

  /// A Krylov space holds one vector of a multiple eigenvalue. The state's symmetries give the others.
  void add_images() {
    const Symmetries& symmetries = *equations_.context->symmetries;
    const bool is_own_grid = equations_.cells == equations_.context->typical.domain.grid.cells;
    const auto mirrors = is_own_grid && slice_.problem.grid().dimension > 1 ? symmetries.keeping(state_, metric_)
                                                                            : std::vector<Mirror>();
    for (std::size_t k = 0; k < spaces_.size(); ++k) {
      for (const Motion& motion : symmetries.motions()) {
        if (std::ranges::count(equations_.motions, motion) == 0) add_moved(motion, k);
      }
      std::vector<State>& basis = spaces_[k].vectors.basis;
      for (std::size_t j = 0, found = basis.size(); j < found; ++j) {
        for (const auto& mirror : mirrors)
          metric_.extend(basis, symmetries.image(mirror, basis[j]), new_direction_share);
      }
    }
  }

  /// A square grid splits the double eigenvalues of a disk, which are joined again here.
  void add_moved(const Motion& motion, std::size_t k) {
    constexpr double missing_share = 0.7;  // differences turn a vector only roughly
    std::vector<State> known = spaces_[k].vectors.basis;
    const auto found = std::ssize(known);
    for (int j = 0; j < found; ++j) {
      if (is_moved_by(motion, slice_, known[j], metric_))
        metric_.extend(known, rate_under(motion, slice_, known[j]), missing_share);
    }
    std::vector<State> missing(known.begin() + found, known.end());
    if (missing.empty()) return;
    const auto twin = std::find_if(spaces_.begin() + static_cast<Index>(k) + 1, spaces_.end(), [&](const Space& one) {
      return metric_.overlap(missing, one.vectors.basis) > motion_overlap;
    });
    if (twin != spaces_.end()) {
      missing = std::move(twin->vectors.basis);
      spaces_.erase(twin);
    }
    for (const State& one : missing) metric_.extend(spaces_[k].vectors.basis, one, new_direction_share);
  }

  const SteadyEquations& equations_;
  const Slice& slice_;
  const State& state_;
  const Metric& metric_;
  std::vector<State> neutral_;
  std::vector<Space> spaces_;
};

void add_ripples(const SteadyEquations& equations, const Slice& slice, const State& state, bool needs_list,
                 Eigenspaces& result) {
  const Ripples ripples(equations, slice, state);
  if (!ripples.is_finite()) {
    result.failure = "the reactions have no Jacobian there";
    return;
  }
  result.ripples = ripples;
  result.noise = reaction_rounding * ripples.rate_scale();
  if (!needs_list) return;
  Ripples::Leading leading = ripples.leading();
  result.hides_instability = leading.hides_instability;
  sort_rightmost_first(leading.list);
  int unstable = 0, spare = 0;
  for (Eigenspace& space : leading.list) {
    const bool is_wanted = result.grows(space) ? unstable <= cheap_ripples_factor * equations.context->max_unstable
                                               : spare++ < spare_eigenvalues;
    if (result.grows(space)) unstable += space.dimension();
    result.is_complete = result.is_complete && (is_wanted || !result.grows(space));
    if (is_wanted || space.ripples[0] == Cell{}) result.list.push_back(std::move(space));
  }
}

/// Only the principal eigenvalue has a positive eigenfunction, and so a branch of densities.
void add_invader(const SteadyEquations& equations, const Slice& slice, const State& state, std::size_t number,
                 Eigenspaces& result) {
  constexpr double solver_error = 1e-10;  // relative to the invader's local rates
  const Population& population = equations.context->populations[number];
  VariableSet residents = 0;
  for (const int s : equations.members) residents |= variable::only(s);
  const System invader = slice.patch.restricted(population.members, residents);
  const Jacobian jacobian = invader.jacobian(0, invader.pack(state.densities));
  const double size = invader.region().largest_magnitude(jacobian.blocks.all());
  if (!std::isfinite(size)) {
    result.failure = population.name + " has no growth rate when rare there";
    return;
  }
  State function{slice.problem.make_fields(), 0, state.is_one_cell};
  double rate = 0;
  if (state.is_one_cell) {
    const Dense matrix(jacobian.blocks.all().begin(), jacobian.blocks.all().end());
    rate = eigenvalues(matrix)[0].real();
    const auto amplitudes = eigenvector(matrix, rate);
    for (std::size_t k = 0; k < amplitudes.size(); ++k)
      function.densities[population.members[k]][0] = std::abs(amplitudes[k]);
    result.noise = std::max(result.noise, reaction_rounding * size);
  } else {
    std::vector<double> packed;
    rate = principal_rate(invader, jacobian, packed);
    invader.region().unpack(packed, function.densities[population.members[0]]);
    result.noise = std::max(result.noise, solver_error * size + transport_rounding * jacobian.transport_radius);
  }
  Eigenspace::Vectors vectors{{result.metric.normalised(function)}, {}, {}};
  result.list.push_back({rate, 1, number, {}, 0, std::make_shared<const Eigenspace::Vectors>(std::move(vectors))});
}

}  // namespace

int Eigenspaces::unstable() const {
  int count = 0;
  for (const Eigenspace& space : list) count += grows(space) && !space.invader ? space.dimension() : 0;
  return count;
}

int Eigenspaces::growing_beyond(double rate) const {
  int count = 0;
  for (const Eigenspace& space : list) count += grows(space) && space.value.real() > rate ? space.dimension() : 0;
  return count;
}

std::optional<Eigenspace> Eigenspaces::counterpart(const Eigenspace& other) const {
  if (!other.ripples.empty()) return ripples ? std::optional(ripples->counterpart(other)) : std::nullopt;
  std::optional<Eigenspace> best;
  double most = least_overlap;
  for (const Eigenspace& space : list) {
    if (space.invader != other.invader) continue;
    if (space.invader) return space;
    // A real eigenvector can lie in the plane of a pair that has nothing to do with it.
    constexpr double other_kind_share = 0.8;
    const double overlap = metric.overlap(other.vectors->basis, space.vectors->basis) *
                           (space.is_pair() == other.is_pair() ? 1 : other_kind_share);
    if (overlap > most) best = space, most = overlap;
  }
  return best;
}

Eigenspaces eigenspaces_at(const SteadyEquations& equations, const Slice& slice, const State& state,
                           const SpectrumRequest& request) {
  Eigenspaces result;
  result.metric = slice.metric_at(state);
  const Eigenspace* only = request.only;
  const Populations& populations = equations.context->populations;
  try {
    if (slice.system && (only == nullptr || !only->invader)) {
      if (state.is_one_cell) add_ripples(equations, slice, state, only == nullptr, result);
      if (!state.is_one_cell)
        GridSpectrum(equations, slice, state, result.metric).fill(request.expected_unstable, result);
    }
    for (std::size_t number = 0; number < populations.size(); ++number) {
      if (std::ranges::count(equations.members, populations[number].members[0]) == 0 &&
          (only == nullptr || only->invader == number))
        add_invader(equations, slice, state, number, result);
    }
  } catch (const Error& error) {
    if (error.status() != Status::numerical_failure) throw;
    result.failure = error.what();
  }
  sort_rightmost_first(result.list);
  return result;
}

}  // namespace ecotone
