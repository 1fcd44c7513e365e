#include "space/flux.hpp"

#include <algorithm>

#include "experiment/movement.hpp"
#include "formula/calculus.hpp"
#include "space/link_fields.hpp"
#include "space/wall_flux.hpp"

namespace ecotone {
namespace {

using Slot = RowProgram::Slot;

/// A value in a gap may be anything at all.
ECOTONE_VECTORISED void store(const double* values, const double* factors, Index length, double* result) {
  if (factors == nullptr) {
#pragma omp simd
    for (Index i = 0; i < length; ++i) result[i] = values[i];
    return;
  }
#pragma omp simd
  for (Index i = 0; i < length; ++i) result[i] = factors[i] != 0 ? factors[i] * values[i] : 0;
}

/// result += weight (inflow[i] - outflow[i + stride]) / mass, where either flow and the masses may be null.
ECOTONE_VECTORISED void add_balance(const std::vector<Span>& spans, const double* inflow, const double* outflow,
                                    Index stride, const double* inverse_masses, double weight, double* result) {
  const auto add = [&](const auto& net) {
    for (const Span span : spans) {
      const Index first = span.padded, end = first + span.length;
      if (inverse_masses == nullptr) {  // NOLINT(bugprone-branch-clone): the check does not see into OpenMP loops
#pragma omp simd
        for (Index i = first; i < end; ++i) result[i] += weight * net(i);
      } else {
#pragma omp simd
        for (Index i = first; i < end; ++i) result[i] += weight * inverse_masses[i] * net(i);
      }
    }
  };
  if (outflow == nullptr) return add([=](Index i) { return inflow[i]; });
  if (inflow == nullptr) return add([=](Index i) { return -outflow[i + stride]; });
  add([=](Index i) { return inflow[i] - outflow[i + stride]; });
}

/// Of a cell's two links along an axis, the one with less drift counts. Adds its rate to the cell's.
ECOTONE_VECTORISED void measure_drift(const std::array<const double*, 3>& drift_conductance_density, Index stride,
                                      Index length, double* rates, DriftMeasure& measure) {
  const double *drifts = drift_conductance_density[0], *conductances = drift_conductance_density[1],
               *densities = drift_conductance_density[2];
  double largest_rate = measure.rate, largest_peclet = measure.peclet;
#pragma omp simd reduction(max : largest_rate, largest_peclet)
  for (Index i = 0; i < length; ++i) {
    const double lower = std::abs(drifts[i]), upper = std::abs(drifts[i + stride]);
    const double below = conductances[i], above = conductances[i + stride];
    const double speed = lower < upper ? lower : upper, conductance = std::abs(lower < upper ? below : above);
    const double rate = rates[i] += speed > 0 ? speed * speed / (conductance + speed / 2) : 0;
    // Where there is nobody, a degenerate diffusivity vanishes and limits no accuracy.
    const double peclet = speed > 0 && densities[i] != 0 ? speed / conductance : 0;
    largest_rate = rate > largest_rate ? rate : largest_rate;
    largest_peclet = peclet > largest_peclet ? peclet : largest_peclet;
  }
  measure = {largest_rate, largest_peclet};
}

Transport at_unit_rate(const Transport& transport) {
  return {{transport.is_immobile() ? 0.0 : 1.0, {}}, transport.boundary};
}

/// Formulas on the links along each axis, with the quantities of the cells that they need.
struct LinkPrograms {
  struct Input {
    int lower_variable;  ///< the upper cell's is the next
    int source;          ///< a variable of the cell, or else
    int stored;          ///< the number of a computed quantity
  };

  LinkPrograms(const LinkFlux& formulas, const std::array<Expressions, 3>& outputs) : slots(formulas.variables()) {
    std::vector<bool> is_used(formulas.variables());
    for (int axis = 0; axis < 3; ++axis) {
      along.at(axis) = RowProgram(outputs.at(axis));
      for (const Expression& one :
           parts_where(outputs.at(axis), [](const Expression& part) { return part.op() == Op::variable; }))
        is_used[one.index()] = true;
    }
    Expressions computed;
    for (std::size_t number = 0; number < formulas.quantity_count(); ++number) {
      const int lower = formulas.variable_of(number, 0);
      if (!is_used[lower] && !is_used[lower + 1]) continue;
      const Expression& quantity = formulas.quantity(number);
      const bool is_bare = quantity.op() == Op::variable;
      inputs.push_back({lower, is_bare ? quantity.index() : -1, static_cast<int>(computed.size())});
      if (!is_bare) computed.push_back(quantity);
    }
    in_cells = RowProgram(computed);
    for (const auto field : {LinkFlux::diffusivity, LinkFlux::preference})
      fields.at(field) = formulas.variable_of(field);
  }

  RowProgram in_cells;
  std::array<RowProgram, 3> along;
  std::vector<Input> inputs;
  std::array<int, LinkFlux::fields> fields{};
  std::vector<Slot> slots;
};

}  // namespace

class Flux::Implementation {
 public:
  Implementation(const Habitat& own_habitat, const Specification& specification, int own_species,
                 Conductance conductance)
      : habitat(own_habitat),
        partition(habitat.partition()),
        species(own_species),
        signed_set(signed_species(specification)),
        geometry(habitat, at_unit_rate(specification.species[species].transport)),
        fields(habitat, geometry, as_sensed(specification, species), conductance) {
    const Transport& transport = specification.species[species].transport;
    inputs = (variables_of(transport.formulas()) & variable::species) | variable::only(species);
    std::array<std::vector<WallFlux::Piece>, edge + 1> pieces;
    habitat.for_each_cell([&](const Cell& cell, Index) {
      for (const Diffusion::Opening& opening : geometry.openings(cell))
        pieces.at(opening.face).push_back({cell, opening, geometry.mass(cell)});
    });
    for (const int face : specification.domain.faces(transport)) {
      if (transport.is_immobile() || transport.boundary.at(face).is_sealed()) continue;
      inputs |= walls.emplace_back(habitat, specification, species, face, std::move(pieces.at(face))).inputs();
    }
    const VariableSet changing = variable::species | variable::time;
    has_fixed_slopes = (variables_of(transport.formulas()) & changing) == 0;
  }

  /// With no columns, the flux. Otherwise its slopes by each of them, in the lower and in the upper cell.
  LinkPrograms& flux_programs(VariableSet absent, VariableSet columns) {
    if (const auto known = programs.find({absent, columns}); known != programs.end()) return known->second;
    LinkFlux formulas = formulas_without(absent);
    std::array<Expressions, 3> outputs;
    for (int axis = 0; axis < dimension(); ++axis) {
      if (columns == 0) outputs.at(axis).push_back(formulas.along(axis).flux);
      for (const int column : members_in(columns)) {
        for (const int side : {0, 1}) outputs.at(axis).push_back(formulas.slope(axis, column, side));
      }
    }
    return programs.emplace(std::pair(absent, columns), LinkPrograms(formulas, outputs)).first->second;
  }

  /// None if there is no drift.
  LinkPrograms* drift_programs(VariableSet absent) {
    const auto [entry, is_new] = drifts.try_emplace(absent);
    if (is_new) {
      const LinkFlux formulas = formulas_without(absent);
      std::array<Expressions, 3> outputs;
      for (int axis = 0; axis < dimension(); ++axis)
        outputs.at(axis) = {formulas.along(axis).drift, formulas.along(axis).conductance};
      const auto drifts_along = [](const Expressions& pair) { return !pair.empty() && !pair[0].equals(0); };
      if (std::ranges::any_of(outputs, drifts_along)) entry->second.emplace(formulas, outputs);
    }
    return entry->second ? &*entry->second : nullptr;
  }

  /// Calls visit(axis, arrays) with each output on the links along that axis, times their open share.
  template <class Visitor>
  void evaluate(LinkPrograms& program, const State& state, const Visitor& visit) {
    const std::vector<const double*> sources = evaluate_in_cells(program, state);
    for (int axis = 0; axis < dimension(); ++axis) {
      const RowProgram& along = program.along.at(axis);
      std::vector<Array>& results = on_links.at(axis);
      while (results.size() < along.output_count()) results.push_back(partition.make_padded());
      const Index stride = partition.strides()[axis];
      const Array& apertures = fields.apertures.at(axis);
      for (const auto [start, length] : fields.links.at(axis)) {
        for (std::size_t k = 0; k < sources.size(); ++k) {
          if (sources[k] == nullptr) continue;
          program.slots[program.inputs[k].lower_variable].row = sources[k] + start - stride;
          program.slots[program.inputs[k].lower_variable + 1].row = sources[k] + start;
        }
        for (int field = 0; field < LinkFlux::fields; ++field) {
          const Array& values = fields.link_values.at(axis).at(field);
          if (!values.empty()) program.slots[program.fields.at(field)].row = &values[start];
        }
        along.evaluate(program.slots, length);
        for (std::size_t k = 0; k < along.output_count(); ++k)
          store(along.output(k), !apertures.empty() ? &apertures[start] : nullptr, length, &results[k][start]);
      }
      visit(axis, results);
    }
  }

  void add_balance(const Array* inflow, const Array* outflow, int axis, double weight, double* result) const {
    const auto data_of = [](const Array* array) {
      return array != nullptr && !array->empty() ? array->data() : nullptr;
    };
    if (habitat.spans().empty()) return;
    ecotone::add_balance(habitat.spans(), data_of(inflow), data_of(outflow), partition.strides()[axis],
                         data_of(&fields.inverse_masses), weight, result);
  }

  [[nodiscard]] int dimension() const { return partition.grid().dimension; }

  const Habitat& habitat;
  const Partition& partition;
  int species;
  VariableSet signed_set, inputs = 0;
  bool has_fixed_slopes = false;
  Diffusion geometry;
  LinkFields fields;
  std::vector<WallFlux> walls;

 private:
  [[nodiscard]] LinkFlux formulas_without(VariableSet absent) const {
    const Transport present = fields.transport.transformed([&](Expressions formulas) {
      for (Expression& formula : formulas) formula = substitute(formula, absent, 0);
      return formulas;
    });
    std::vector<int> placed;
    for (const StoredParts::Part& part : fields.parts.in_place) placed.push_back(part.variable);
    return {present,          species,
            partition.grid(), signed_set,
            placed,           fields.parts.variables,
            fields.roughness, fields.has_fixed_diffusion};
  }

  /// Gives the padded array of each input, or null for one that is the same in every cell.
  std::vector<const double*> evaluate_in_cells(LinkPrograms& program, const State& state) {
    std::vector<const double*> arrays(fields.parts.variables);
    for (const int s : members_in(inputs & ~state.absent)) arrays[s] = state.densities[s];
    for (std::size_t k = 0; k < fields.part_values.size(); ++k)
      arrays[fields.parts.in_place[k].variable] = fields.part_values[k].data();
    fields.parts.set_time(state.time, program.slots);
    const std::size_t computed = program.in_cells.output_count();
    while (in_cells.size() < computed) in_cells.push_back(partition.make_padded());
    for (const auto [start, length] : computed > 0 ? std::span(fields.cells) : std::span<Run>()) {
      for (std::size_t index = 0; index < arrays.size(); ++index) {
        if (arrays[index] != nullptr) program.slots[index].row = arrays[index] + start;
      }
      program.in_cells.evaluate(program.slots, length);
      for (std::size_t k = 0; k < computed; ++k)
        store(program.in_cells.output(k), nullptr, length, &in_cells[k][start]);
    }
    std::vector<const double*> sources;
    for (const auto& [lower, source, stored] : program.inputs) {
      sources.push_back(source < 0 ? in_cells[stored].data() : arrays[source]);
      if (sources.back() == nullptr && source >= 0)
        program.slots[lower] = program.slots[lower + 1] = program.slots[source];
    }
    return sources;
  }

  std::map<std::pair<VariableSet, VariableSet>, LinkPrograms> programs;
  std::map<VariableSet, std::optional<LinkPrograms>> drifts;
  std::vector<Array> in_cells;
  std::array<std::vector<Array>, 3> on_links;
};

double largest_mu(const Grid& grid) {
  double sum = 0;
  for (int axis = 0; axis < grid.dimension; ++axis) sum += 4 / (grid.spacing(axis) * grid.spacing(axis));
  return sum;
}

Flux::Flux(const Habitat& habitat, const Specification& specification, int species, Conductance conductance)
    : implementation_(std::make_unique<Implementation>(habitat, specification, species, conductance)) {}
Flux::~Flux() = default;

Diffusion& Flux::geometry() const { return implementation_->geometry; }
VariableSet Flux::inputs() const { return implementation_->inputs; }
bool Flux::has_fixed_slopes() const { return implementation_->has_fixed_slopes; }

void Flux::add_rates(const State& state, double weight, double* rates) const {
  Implementation& self = *implementation_;
  self.evaluate(self.flux_programs(state.absent, 0), state, [&](int axis, const std::vector<Array>& fluxes) {
    self.add_balance(fluxes.data(), fluxes.data(), axis, weight, rates);
  });
  for (const WallFlux& wall : self.walls) wall.add_rates(state.time, state.densities, state.absent, weight, rates);
}

void Flux::linearise(const State& state, VariableSet columns, std::vector<FluxSlopes>& slopes) const {
  Implementation& self = *implementation_;
  const std::vector<int> members = members_in(columns);
  slopes.resize(members.size());
  const auto cleared = [&](Array& array) {
    if (array.empty()) array = self.partition.make_padded();
    std::ranges::fill(array, 0);
    return array.data();
  };
  for (FluxSlopes& one : slopes) cleared(one.centre);
  self.evaluate(self.flux_programs(state.absent, columns), state, [&](int axis, const std::vector<Array>& by) {
    const int lower_face = 2 * axis;
    for (std::size_t k = 0; k < slopes.size(); ++k) {
      const Array *by_lower = &by[2 * k], *by_upper = &by[2 * k + 1];
      self.add_balance(by_upper, by_lower, axis, 1, slopes[k].centre.data());
      self.add_balance(by_lower, nullptr, axis, 1, cleared(slopes[k].faces.at(lower_face)));
      self.add_balance(nullptr, by_upper, axis, 1, cleared(slopes[k].faces.at(lower_face + 1)));
    }
  });
  for (std::size_t k = 0; k < slopes.size(); ++k) {
    for (const WallFlux& wall : self.walls)
      wall.add_slopes(state.time, state.densities, state.absent, members[k], slopes[k].centre.data());
  }
}

DriftMeasure Flux::drift(const State& state) const {
  Implementation& self = *implementation_;
  LinkPrograms* programs = self.drift_programs(state.absent);
  DriftMeasure measure;
  if (programs == nullptr) return measure;
  Array rates(self.partition.owned().volume());
  self.evaluate(*programs, state, [&](int axis, const std::vector<Array>& outputs) {
    for (const Span& span : self.habitat.spans()) {
      measure_drift({&outputs[0][span.padded], &outputs[1][span.padded], state.densities[self.species] + span.padded},
                    self.partition.strides()[axis], span.length, &rates[span.owned], measure);
    }
  });
  return measure;
}

bool Flux::has_inflow(const State& state) const {
  const Implementation& self = *implementation_;
  Array slopes = self.partition.make_padded();
  for (const WallFlux& wall : self.walls)
    wall.add_slopes(state.time, state.densities, state.absent, self.species, slopes.data());
  return std::ranges::any_of(slopes, [](double slope) { return slope > 0; });
}

}  // namespace ecotone
