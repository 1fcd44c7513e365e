#include "raster/windows.hpp"

#include <cmath>
#include <deque>
#include <map>

namespace ecotone {
namespace {

/// 128 MB for each map.
constexpr std::size_t most_pixels_kept = 1U << 24U;

void copy_overlap(const std::vector<double>& from, const Box& from_box, std::vector<double>& to, const Box& to_box) {
  const Box common = from_box.overlap(to_box);
  common.for_each_row([&](const Cell& first) {
    std::copy_n(from.begin() + from_box.offset(first), common.extent(0), to.begin() + to_box.offset(first));
  });
}

Box moved(Box box, const Cell& by) {
  for (int axis = 0; axis < 3; ++axis) {
    box.low[axis] += by[axis];
    box.high[axis] += by[axis];
  }
  return box;
}

class Tiles {
 public:
  Tiles(PixelReader read, const Box& all, const Cell& shape) : read_(std::move(read)), all_(all), shape_(shape) {}

  std::vector<double> read(const Box& window) {
    std::vector<double> values(window.volume());
    if (values.empty()) return values;
    Box tiles;
    for (int axis = 0; axis < 3; ++axis) {
      tiles.low[axis] = window.low[axis] / shape_[axis];
      tiles.high[axis] = (window.high[axis] - 1) / shape_[axis] + 1;
    }
    tiles.for_each([&](const Cell& tile) {
      const Cell first{tile[0] * shape_[0], tile[1] * shape_[1], tile[2] * shape_[2]};
      const Box box = moved({{0, 0, 0}, shape_}, first).overlap(all_);
      copy_overlap(pixels_of(box), box, values, window);
    });
    return values;
  }

 private:
  const std::vector<double>& pixels_of(const Box& tile) {
    if (const auto found = kept_.find(tile.low); found != kept_.end()) return found->second;
    std::vector<double> pixels = read_(tile);
    for (; count_ > most_pixels_kept; order_.pop_front()) count_ -= kept_.extract(order_.front()).mapped().size();
    count_ += pixels.size();
    order_.push_back(tile.low);
    return kept_[tile.low] = std::move(pixels);
  }

  PixelReader read_;
  Box all_;
  Cell shape_;
  std::map<Cell, std::vector<double>> kept_;
  std::deque<Cell> order_;
  std::size_t count_ = 0;
};

}  // namespace

PixelReader tiled(PixelReader read, const Box& all, const Cell& shape) {
  return [tiles = std::make_shared<Tiles>(std::move(read), all, shape)](const Box& box) { return tiles->read(box); };
}

PixelReader unbounded(PixelReader read, const Box& all, Index period) {
  return [read = std::move(read), all, period](const Box& window) {
    std::vector<double> values(window.volume(), std::nan(""));
    const auto copy = [&](Index shift) {
      const Box part = moved(window, {shift, 0, 0}).overlap(all);
      if (part.volume() > 0) copy_overlap(read(part), moved(part, {-shift, 0, 0}), values, window);
    };
    for (const Index shift : {-period, period}) {
      if (shift != 0) copy(shift);
    }
    copy(0);
    return values;
  };
}

PixelReader starting_at(PixelReader read, const Cell& first) {
  return [read = std::move(read), first](const Box& window) { return read(moved(window, first)); };
}

PixelReader mirrored(PixelReader read, const Grid& grid, int axis) {
  return [read = std::move(read), count = grid.cells[axis], axis](const Box& window) {
    Box in_file = window;
    in_file.low[axis] = count - window.high[axis];
    in_file.high[axis] = count - window.low[axis];
    std::vector<double> values = read(in_file);
    flip(values, window, axis);
    return values;
  };
}

}  // namespace ecotone
