#include "report/branch_data.hpp"

#include "output/grid_file.hpp"
#include "report/stored_data.hpp"

namespace ecotone {
namespace {

constexpr Index most_samples_on_line = 400, most_samples_across_map = 64;
constexpr double most_page_bytes = 9e6;

}  // namespace

Json field_preview(const Problem& problem, const Fields& fields) {
  const Grid grid = shown_grid(problem);
  const Index most = grid.dimension == 1 ? most_samples_on_line : most_samples_across_map;
  Cell stride{1, 1, 1}, first{0, 0, grid.cells[2] / 2};
  Box wanted;
  Json preview{{"axes", Json::array()}};
  for (int axis = 0; axis < std::min(grid.dimension, 2); ++axis) {
    stride[axis] = (grid.cells[axis] + most - 1) / most;
    first[axis] = (stride[axis] - 1) / 2;
    wanted.high[axis] = (grid.cells[axis] - first[axis] + stride[axis] - 1) / stride[axis];
    preview["axes"].push_back({{"first", grid.coordinate(axis, first[axis], 0.5)},
                               {"step", static_cast<double>(stride[axis]) * grid.spacing(axis)},
                               {"count", wanted.high[axis]}});
  }
  if (problem.team().rank() != 0) wanted.high[0] = 0;
  const auto sampled = [&](std::span<const double> owned) {
    return fetch(problem.partition(), owned.data(), wanted, stride, first);
  };
  const std::vector<double> habitat =
      problem.habitat().is_shaped() ? sampled(problem.habitat().weights()) : std::vector<double>();
  for (int s = 0; s < fields.species(); ++s) preview["fields"].push_back(quantised(sampled(fields[s]), habitat));
  return preview;
}

Json thinned_previews(Json previews, const Json& diagram) {
  if (!previews.is_array() || previews.empty()) return Json::array();
  std::vector<bool> has_frame(previews.size());
  for (const Json& branch : diagram.at("branches")) {
    for (const Json& point : branch.at("points")) {
      if (point.contains("frame") && point.value("preview", previews.size()) < previews.size())
        has_frame[point["preview"].get<std::size_t>()] = true;
    }
  }
  const double room = most_page_bytes / static_cast<double>(previews[0].dump().size());
  const auto frames = static_cast<double>(std::ranges::count(has_frame, true));
  // The share of each kind that is kept, spread evenly.
  const std::array shares{std::max(room - frames, 0.0) / (static_cast<double>(previews.size()) - frames),
                          room / frames};
  std::array credits{1.0, 1.0};
  for (std::size_t k = 0; k < previews.size(); ++k) {
    double& credit = credits.at(has_frame[k] ? 1 : 0);
    if (credit < 1) previews[k] = nullptr;
    credit += std::min(shares.at(has_frame[k] ? 1 : 0), 1.0) - std::floor(credit);
  }
  return previews;
}

}  // namespace ecotone
