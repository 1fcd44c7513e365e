#include "space/wall_flux.hpp"

#include <algorithm>

#include "experiment/movement.hpp"
#include "formula/calculus.hpp"
#include "space/link_flux.hpp"

namespace ecotone {
namespace {

/// A piece's geometry, as variables after those of the stored parts.
enum Geometry { normal_x, distance = 3, stretch, geometries };

/// A species at the wall, in terms of stored parts.
struct AtWall {
  int species;
  Condition condition;
  FluxTerms terms;
  Expression density = Expression::of_variable(species), gradient = 0;
  Expression mean_gradient = 0;  ///< from the cell's centre, where a condition gives it
  Expression fitting = 1;        ///< the gradient at the wall over that mean, in the flux of Scharfetter and Gummel
};

/// The species itself, and all that its movement depends on, directly or not.
std::vector<AtWall> involved_species(const Specification& specification, int species, int face) {
  const int count = static_cast<int>(specification.species.size());
  std::vector<int> members{species};
  std::vector<AtWall> list;
  for (std::size_t k = 0; k < members.size(); ++k) {
    const Transport transport = as_sensed(specification, members[k]);
    list.push_back({members[k], transport.boundary.at(face), flux_terms(transport, members[k], count)});
    // A zone's edge is no boundary to the others, and an immobile species has none at all.
    const bool has_gradient = k == 0 || !((face == edge && specification.species[species].transport.inside) ||
                                          list.back().terms.own.equals(0));
    if (!has_gradient) {
      list.back().condition = {false, 0, 1, {}, true};
      continue;
    }
    for (const int other : members_in(variables_of(transport.formulas()))) {
      if (std::ranges::count(members, other) == 0) members.push_back(other);
    }
  }
  return list;
}

std::vector<Expression*> formulas_in(std::vector<AtWall>& all) {
  std::vector<Expression*> formulas;
  for (AtWall& one : all) {
    formulas.insert(formulas.end(), {&one.condition.value.value, &one.terms.own});
    for (const std::span<Expression> terms :
         {std::span<Expression>(one.terms.pull), std::span<Expression>(one.terms.push),
          std::span<Expression>(one.terms.drift), std::span<Expression>(one.terms.slide)}) {
      for (Expression& term : terms) formulas.push_back(&term);
    }
  }
  return formulas;
}

/// Solves the conditions a w + b dw/dn = value, and flux = 0 where a wall is sealed, by two sweeps. The first leaves
/// an error of the order of the cell's width in the coefficients, and the second its square.
class WallEquations {
 public:
  WallEquations(std::vector<AtWall> all, int first_variable, int dimension, VariableSet signed_set)
      : all_(std::move(all)), first_variable_(first_variable), dimension_(dimension), signed_(signed_set) {}

  Expression outward_flux() {
    for (int sweep = 0; sweep < 2; ++sweep) {
      apply_conditions();
      for (AtWall& one : all_) {
        if (one.condition.a > 0) one.fitting = call(Op::bernoulli, -mean_drift(one) * ahead() / conductivity_of(one));
      }
      apply_conditions();
      balance_sealed();
    }
    const AtWall& own = all_[0];
    Expression drift = drift_of(own);
    for (const AtWall& other : all_) {  // where the flux is that of the half link, its drift must be the fitted one
      if (!other.condition.is_sealed())
        drift = drift + 2 * inwards() * sensed(own.terms.pull[other.species]) * (other.mean_gradient - other.gradient);
    }
    return drift * own.density - (own.condition.a > 0 ? conductivity_of(own) : sensed(own.terms.own)) * own.gradient -
           push_on(own);
  }

 private:
  [[nodiscard]] Expression geometry(int which) const { return Expression::of_variable(first_variable_ + which); }
  /// A cut cell's centre may lie beyond the rim.
  [[nodiscard]] Expression ahead() const { return call(Op::max, geometry(distance), 0); }

  [[nodiscard]] Expression along_normal(const std::array<Expression, 3>& vector) const {
    Expression sum = 0;
    for (int axis = 0; axis < dimension_; ++axis) sum = sum + sensed(vector.at(axis)) * geometry(normal_x + axis);
    return sum;
  }

  /// The share of the way to the cell's centre at which coefficients are taken: none, but half where the wall sets the
  /// density, since a degenerate diffusivity vanishes at a lethal wall and its flux does not.
  [[nodiscard]] Expression inwards() const {
    const Condition& condition = all_[0].condition;
    const Expression reach = condition.a * ahead();
    return condition.b == 0 ? 0.5 : 0.5 * reach / (reach + condition.b * geometry(stretch));
  }

  [[nodiscard]] Expression sensed(const Expression& formula) const {
    return rewrite({formula}, [&](const Expression& part) -> std::optional<Expression> {
      if (!part.uses(variable::species)) return part;
      if (part.op() != Op::variable) return {};
      const auto one = std::ranges::find(all_, part.index(), &AtWall::species);
      const Expression density = one == all_.end() ? part : one->density + inwards() * (part - one->density);
      return part.uses(signed_) ? density : call(Op::max, density, least_sensed_density);
    })[0];
  }

  [[nodiscard]] Expression drift_of(const AtWall& one) const {
    Expression drift = along_normal(one.terms.drift);
    for (const AtWall& other : all_) drift = drift + sensed(one.terms.pull[other.species]) * other.gradient;
    return drift;
  }

  /// A sealed species' gradient is left out, since it answers to the fitted one and would feed back on it.
  [[nodiscard]] Expression mean_drift(const AtWall& one) const {
    Expression drift = along_normal(one.terms.drift);
    for (const AtWall& other : all_) drift = drift + sensed(one.terms.pull[other.species]) * other.mean_gradient;
    return drift;
  }

  [[nodiscard]] Expression push_on(const AtWall& one) const {
    Expression push = along_normal(one.terms.slide);
    for (const AtWall& other : all_) push = push + sensed(one.terms.push[other.species]) * other.gradient;
    return push;
  }

  [[nodiscard]] Expression conductivity_of(const AtWall& one) const {
    return at_least_upwind(sensed(one.terms.own), mean_drift(one) * ahead());
  }

  void apply_conditions() {
    for (AtWall& one : all_) {
      const Condition& condition = one.condition;
      if (condition.is_sealed()) continue;
      const Expression centre = Expression::of_variable(one.species);
      const Expression length = condition.a > all_[0].condition.a ? ahead() : geometry(distance);
      one.mean_gradient = (condition.value.value - condition.a * centre) /
                          (condition.a * length + condition.b * geometry(stretch) * one.fitting);
      one.gradient = one.fitting * one.mean_gradient;
      one.density = condition.b == 0 ? condition.value.value : centre + length * one.mean_gradient;
    }
  }

  /// A density carried on to the wall, such that however steeply it falls it keeps its sign.
  [[nodiscard]] Expression at_wall(int species, const Expression& gradient) const {
    const Expression centre = Expression::of_variable(species), change = geometry(distance) * gradient;
    if (centre.uses(signed_) || change.equals(0)) return centre + change;
    const Expression fall = call(Op::max, -change, 0), size = call(Op::abs, centre) + least_sensed_density;
    return centre + change * (size / (size + fall));
  }

  /// Gaussian elimination for the gradients of the species whose flux is zero.
  void balance_sealed() {
    std::vector<AtWall*> sealed;
    for (AtWall& one : all_) {
      if (one.condition.is_sealed()) sealed.push_back(&one);
    }
    for (AtWall* one : sealed) one->gradient = 0;
    const std::size_t n = sealed.size();
    std::vector<Expressions> rows;
    for (const AtWall* one : sealed) {
      Expressions& row = rows.emplace_back();
      for (const AtWall* other : sealed) {
        row.push_back(other == one ? sensed(one->terms.own)
                                   : sensed(one->terms.push[other->species]) -
                                         one->density * sensed(one->terms.pull[other->species]));
      }
      row.push_back(drift_of(*one) * one->density - push_on(*one));
    }
    for (std::size_t pivot = 0; pivot < n; ++pivot) {
      for (std::size_t row = 0; row < n; ++row) {
        const Expression factor = row == pivot ? 0 : call(Op::ratio, rows[row][pivot], rows[pivot][pivot]);
        for (std::size_t column = pivot; column <= n; ++column)
          rows[row][column] = rows[row][column] - factor * rows[pivot][column];
      }
    }
    for (std::size_t k = 0; k < n; ++k) {
      sealed[k]->gradient = rows[k][n].equals(0) ? 0 : call(Op::ratio, rows[k][n], rows[k][k]);
      sealed[k]->density = at_wall(sealed[k]->species, sealed[k]->gradient);
    }
  }

  std::vector<AtWall> all_;
  int first_variable_, dimension_;
  VariableSet signed_;
};

}  // namespace

WallFlux::WallFlux(const Habitat& habitat, const Specification& specification, int species, int face,
                   std::vector<Piece> pieces) {
  std::vector<AtWall> all = involved_species(specification, species, face);
  const std::vector<Expression*> places = formulas_in(all);
  Expressions formulas;
  for (const Expression* place : places) formulas.push_back(*place);
  parts_ = StoredParts(formulas);
  for (std::size_t k = 0; k < places.size(); ++k) *places[k] = parts_.formulas[k];
  flux_ = WallEquations(std::move(all), parts_.variables, habitat.partition().grid().dimension,
                        signed_species(specification))
              .outward_flux();
  slots_.resize(parts_.variables + geometries);
  gathered_.resize(specification.species.size() * RowProgram::block);

  const auto add_constant = [&](int index, const std::function<double(const Piece&)>& value) {
    Array& values = constants_.emplace_back(index, Array()).second;
    for (const Piece& piece : pieces) values.push_back(value(piece));
  };
  for (const auto& [index, formula] : parts_.in_place) {
    const Coefficient part(habitat, {formula, {}}, false);
    add_constant(index, [&](const Piece& piece) {
      if (!part.is_rough()) return part.at(piece.opening.at);
      return face == edge ? part.at_boundary(piece.cell, piece.opening.at) : part.face_mean(piece.cell, face);
    });
  }
  for (int axis = 0; axis < 3; ++axis)
    add_constant(parts_.variables + normal_x + axis, [&](const Piece& piece) { return piece.opening.normal[axis]; });
  add_constant(parts_.variables + distance, [](const Piece& piece) { return piece.opening.distance; });
  add_constant(parts_.variables + stretch, [](const Piece& piece) { return piece.opening.stretch; });
  for (const Piece& piece : pieces) {
    offsets_.push_back(habitat.partition().offset(piece.cell));
    shares_.push_back(piece.opening.area / piece.mass);
  }
}

void WallFlux::add_rates(double time, Densities densities, VariableSet absent, double weight, double* rates) const {
  add(time, densities, absent, -1, weight, rates);
}

void WallFlux::add_slopes(double time, Densities densities, VariableSet absent, int species, double* slopes) const {
  add(time, densities, absent, species, 1, slopes);
}

void WallFlux::add(double time, Densities densities, VariableSet absent, int species, double weight,
                   double* result) const {
  auto program = programs_.find({absent, species});
  if (program == programs_.end()) {
    const Expression flux = substitute(flux_, absent, 0);
    program = programs_.emplace(std::pair(absent, species), Expressions{species < 0 ? flux : derivative(flux, species)})
                  .first;
  }
  parts_.set_time(time, slots_);
  for (Index start = 0; start < std::ssize(offsets_); start += RowProgram::block) {
    const Index length = std::min(RowProgram::block, std::ssize(offsets_) - start);
    for (std::size_t s = 0; s < densities.size(); ++s) {
      if ((flux_.variables() & ~absent & variable::only(static_cast<int>(s))) == 0) continue;
      double* row = &gathered_[s * RowProgram::block];
      for (Index i = 0; i < length; ++i) row[i] = densities[s][offsets_[start + i]];
      slots_[s].row = row;
    }
    for (const auto& [index, values] : constants_) slots_[index].row = &values[start];
    program->second.evaluate(slots_, length);
    const double* fluxes = program->second.output(0);
    for (Index i = 0; i < length; ++i) result[offsets_[start + i]] -= weight * shares_[start + i] * fluxes[i];
  }
}

}  // namespace ecotone
