#pragma once

#include "experiment/specification.hpp"

namespace ecotone {

/// As in specification.hpp, where the purpose is `analyze`, or `eigen` for a file without a model.
Dependence dependence_on(const Document& document, const Words& key, Purpose purpose);
Specification specify_incremented(const Document& document, const Words& key, double increment, Purpose purpose);

/// The experiment with `variable::increment` added to the value under a key, to differentiate its formulas by. Nothing
/// if that value also sets a plain number, such as a size or a boundary's beta.
std::optional<Specification> specify_with_symbol(const Document& document, const Words& key, Purpose purpose);

}  // namespace ecotone
