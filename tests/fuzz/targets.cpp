#include "targets.hpp"

#include <cstdint>
#include <cstdlib>

#include "ecotone/error.hpp"
#include "formula/calculus.hpp"
#include "formula/parser.hpp"
#include "formula/program.hpp"
#include "raster/readers.hpp"

namespace ecotone::fuzz {

bool formula(const std::string& bytes) {
  try {
    const Expression parsed = parse_formula(
        bytes, [](const std::string& name) { return Expression::of_variable(static_cast<int>(name.size() % 2)); });
    const Program program({parsed, derivative(parsed, 0), divide_out(parsed, 1).value_or(0)});
    const double value = program.evaluate(std::array{0.75, -2.0})[0];
    const Interval range = program.enclose(std::array{Interval(0.5, 1), Interval(-2, 3)})[0];
    if (!range.may_be_undefined && std::isfinite(value) && !range.contains(value)) std::abort();
    return true;
  } catch (const FormulaError&) {
    return false;
  }
}

bool csv_grid(const std::string& bytes) {
  try {
    const Raster raster = parse_csv_grid(bytes, "grid.csv");
    const Index cells = raster.grid.all().volume();
    if (cells < 1 || std::ssize(raster.read(raster.grid.all())) != cells) std::abort();
    return true;
  } catch (const Error&) {
    return false;
  }
}

}  // namespace ecotone::fuzz

#ifdef FUZZ_TARGET
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  ecotone::fuzz::FUZZ_TARGET({data, data + size});
  return 0;
}
#endif
