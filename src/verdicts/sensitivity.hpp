#pragma once

#include "verdicts/analyze.hpp"

namespace ecotone {

/// `analyze`, with the derivatives of every invasion rate by the keys of the experiment's document. Collective.
Analysis analyze_with_sensitivity(const Team& team, const Document& document, const Specification& specification,
                                  const FieldSink& sink);

}  // namespace ecotone
