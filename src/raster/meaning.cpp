#include "raster/meaning.hpp"

#include <cmath>
#include <set>

#include "raster/class_table.hpp"
#include "raster/no_data.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

/// In pixels: the side of the block in which a suspect value is compared with the others.
constexpr Index block_side = 512;
/// A value is data if another lies within this share of it, as -998 does of -999 in a map of depths.
constexpr double nearby = 0.5;
constexpr std::size_t most_classes_named = 12;

class Interpreter {
 public:
  Interpreter(std::shared_ptr<const RasterSource> file, Meaning meaning)
      : file_(std::move(file)), meaning_(std::move(meaning)) {}

  std::vector<double> read(const Box& box) {
    std::vector<double> values = file_->read(box);
    if (meaning_.no_data) {
      std::ranges::replace_if(
          values, [&](double value) { return is_declared(value, *meaning_.no_data); }, std::nan(""));
    } else if (!file_->is_stored_frame) {
      refuse_markers(values, box);
    }
    if (file_->scale != 1 || file_->offset != 0) {
      for (double& value : values) value = unpacked(value);
    }
    if (meaning_.classes) look_up(values);
    if (meaning_.zero_is_no_data) std::ranges::replace(values, 0.0, std::nan(""));
    return values;
  }

 private:
  [[nodiscard]] double unpacked(double stored) const { return stored * file_->scale + file_->offset; }

  void refuse_markers(const std::vector<double>& values, const Box& box) {
    auto next = values.begin();
    box.for_each([&](const Cell& cell) {
      const double value = *next++;
      if (!is_extreme(value) && !is_common_marker(value)) return;
      if (meaning_.classes && meaning_.classes->lists(unpacked(value))) return;
      if (!is_extreme(value) && is_among_its_like(value, cell)) return;
      refuse(
          "{0} holds {1:.10g}, which looks like a marker of no-data, and the file does not declare it; declare no-data "
          "in its header, or beside 'file' as 'nodata: {1:.10g}'. If it is a true value, write 'nodata: none'",
          file_->path.string(), value);
    });
  }

  bool is_among_its_like(double value, const Cell& cell) {
    Box block;
    for (int axis = 0; axis < 3; ++axis) {
      block.low[axis] = cell[axis] - (axis < 2 ? cell[axis] % block_side : 0);
      block.high[axis] = block.low[axis] + (axis < 2 ? block_side : 1);
    }
    if (cleared_.contains({value, block.low})) return true;
    const auto is_like = [&](double other) { return other != value && std::abs(other / value - 1) < nearby; };
    if (std::ranges::none_of(file_->read(block.overlap(file_->grid.all())), is_like)) return false;
    cleared_.emplace(value, block.low);
    return true;
  }

  void look_up(std::vector<double>& values) const {
    std::set<double> lacking;
    for (double& value : values) {
      if (std::isnan(value)) continue;
      const std::optional<double> found = meaning_.classes->find(value);
      if (!found && lacking.size() <= most_classes_named) lacking.insert(value);
      value = found.value_or(value);
    }
    if (lacking.empty()) return;
    Words names;
    for (const double code : lacking) names.push_back(fmt::format("{:.10g}", code));
    if (names.size() > most_classes_named) names.back() = "and more";
    meaning_.classes->refuse_lacking(file_->path.string(), names);
  }

  std::shared_ptr<const RasterSource> file_;
  Meaning meaning_;
  std::set<std::pair<double, Cell>> cleared_;
};

}  // namespace

RasterSource interpret(const std::shared_ptr<const RasterSource>& file, const Meaning& meaning,
                       const std::string& where) {
  RasterSource map = *file;
  map.source = file;
  if (file->outlines) return map;
  map.key += fmt::format("|{}|{}|{}|{}", where, meaning.no_data ? fmt::format("{}", *meaning.no_data) : "",
                         meaning.classes ? meaning.classes->text() : "", meaning.zero_is_no_data);
  map.read = [interpreter = std::make_shared<Interpreter>(file, meaning), where](const Box& box) {
    try {
      return interpreter->read(box);
    } catch (const Error& error) {
      refuse("{}: {}", where, error.what());
    }
  };
  return map;
}

}  // namespace ecotone
