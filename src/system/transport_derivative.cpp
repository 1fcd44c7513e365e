#include "system/transport_derivative.hpp"

#include <algorithm>
#include <cmath>

namespace ecotone {
namespace {

/// The largest relative change of a diffusivity in a central difference, whose error is about its square.
constexpr double difference_step = 1e-4;

Array padded_copy(const Region& region, std::span<const double> packed) {
  const Partition& partition = region.habitat->partition();
  Array padded = partition.make_padded();
  region.for_each([&](const Cell& cell, Index position, Index) { padded[partition.offset(cell)] = packed[position]; });
  partition.exchange({padded.data()}, 1, partition.periodic());
  return padded;
}

/// The form as a sum over cells. A link's term is divided between its two cells in proportion to their `claims`, or
/// equally if there are none.
class FormByCell {
 public:
  FormByCell(const Region& region, const WeakForm& form, std::span<const double> claims, bool has_claims)
      : region_(region),
        form_(form),
        test_(padded_copy(region, form.test)),
        trial_(padded_copy(region, form.trial)),
        claims_(has_claims ? padded_copy(region, claims) : Array()) {}

  void add(Diffusion& diffusion, double factor, std::span<double> by_cell) const {
    const Partition& partition = region_.habitat->partition();
    region_.for_each([&](const Cell& cell, Index position, Index) {
      const Balance balance = diffusion.balance(cell);
      const Index here = partition.offset(cell);
      double term = -balance.loss * test_[here] * trial_[here];
      for (int face = 0; face < 2 * partition.grid().dimension; ++face) {
        if (balance.links[face] == 0) continue;
        const Index there = here + (face % 2 == 0 ? -1 : 1) * partition.strides()[face / 2];
        const double claimed = claims_.empty() ? 0 : claims_[here] + claims_[there];
        const double share = claimed > 0 && std::isfinite(claimed) ? claims_[here] / claimed : 0.5;
        term -= share * balance.links[face] * (test_[there] - test_[here]) * (trial_[there] - trial_[here]);
      }
      by_cell[position] += factor * term;
    });
    if (!form_.has_sources) return;
    for (const auto& source : diffusion.sources(0)) {
      if (const auto position = region_.position_of(source.cell))
        by_cell[*position] += factor * form_.test[*position] * source.rate * diffusion.mass(source.cell);
    }
  }

 private:
  const Region& region_;
  const WeakForm& form_;
  Array test_, trial_, claims_;
};

Transport moved(Transport transport, const Variation::OfSpecies& slopes, double step) {
  transport.diffusion.value = transport.diffusion.value + step * slopes.diffusivity;
  for (int face = 0; face <= edge; ++face) {
    Quantity& value = transport.boundary.at(face).value;
    value = {value.value + step * slopes.boundary_values.at(face), value.where};
  }
  return transport;
}

}  // namespace

void add_transport_derivative(const System& patch, const Variation& variation, const WeakForm& form,
                              std::span<double> by_cell) {
  Problem& problem = patch.problem();
  const Region& region = patch.region();
  const Transport& transport = problem.specification().species[form.species].transport;
  const Variation::OfSpecies& slopes = variation.species[form.species];
  const bool moves_values =
      form.has_sources &&
      !std::ranges::all_of(slopes.boundary_values, [](const Expression& slope) { return slope.equals(0); });
  if (problem.grid().dimension == 0 || (slopes.diffusivity.equals(0) && !moves_values)) return;

  // Every term is proportional to the diffusivity.
  const Expression& d = transport.diffusion.value;
  const Expression relative = call(Op::ratio, slopes.diffusivity, d);
  if (relative.is_constant() && std::isfinite(relative.value()) && !moves_values)
    return FormByCell(region, form, {}, false).add(problem.diffusion(form.species), relative.value(), by_cell);

  std::vector<double> changes,
      claims;  // a link is a sum of resistances 1/d, and a cell's claim is the change in its own
  const auto means_of = [&](const Expression& formula) {
    return region.pack(Coefficient(problem.habitat(), {call(Op::abs, formula), {}}, false).cell_means());
  };
  patch.team().together([&] { changes = means_of(relative), claims = means_of(call(Op::ratio, relative, d)); });
  const double largest = region.largest_magnitude(changes), step = largest > 0 ? difference_step / largest : 1;
  if (!(step > 0)) return void(std::ranges::fill(by_cell, std::nan("")));
  const FormByCell terms(region, form, claims, true);
  for (const double side : {-1, 1}) {
    patch.team().together([&] {
      Diffusion diffusion(problem.habitat(), moved(transport, slopes, side * step), problem.conductance());
      terms.add(diffusion, side / (2 * step), by_cell);
    });
  }
}

}  // namespace ecotone
