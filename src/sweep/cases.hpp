#pragma once

#include "petsc/specify_together.hpp"

namespace ecotone {

std::int64_t case_count(const SweepSettings& sweep);
/// The index along each axis of a case. The last axis varies fastest.
std::vector<std::size_t> case_position(const SweepSettings& sweep, std::int64_t number);
Document case_document(const Document& base, const SweepSettings& sweep, std::int64_t number);
Purpose purpose_of(SweepSettings::Task task);

/// Refuses a fault that every one of a spread of cases shares, since that is a fault of the file. Collective.
void check_cases(const Team& team, const Document& base, const SweepSettings& sweep);

}  // namespace ecotone
