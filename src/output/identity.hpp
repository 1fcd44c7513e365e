#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "petsc/collective.hpp"

namespace ecotone {

struct Specification;

/// Each key that stored results depend on, with its value.
using Identity = std::map<std::string, std::string>;

/// `Specification::identity`, with a checksum of each input file. Collective.
Identity identity_of(const Team& team, const Specification& specification);

/// Refuses to go on from results of another experiment, naming the keys that differ.
void require_same_identity(const Identity& stored, const Identity& current, const std::filesystem::path& directory);

enum class StoredIdentity { absent, damaged, same };
/// The same refusal, for an identity in a file of its own.
StoredIdentity check_identity_file(const std::filesystem::path& directory, const std::string& name,
                                   const Identity& current);

}  // namespace ecotone
