#pragma once

#include "raster/readers.hpp"

namespace ecotone {

/// What an experiment says about the numbers in a raster.
struct Meaning {
  /// A stored value that marks no-data, beside what the file declares. NaN says that there is no other.
  std::optional<double> no_data;
  std::shared_ptr<const ClassTable> classes;
  bool zero_is_no_data = false;
};

/// The raster with its no-data masked, its scale and offset applied, and its classes looked up, in that order. Reading
/// it refuses a marker of no-data that nothing declares. Errors in reading start with `where`.
RasterSource interpret(const std::shared_ptr<const RasterSource>& file, const Meaning& meaning,
                       const std::string& where);

}  // namespace ecotone
