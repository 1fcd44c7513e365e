#include "output/frame_series.hpp"

#include <fmt/core.h>

#include "output/map_file.hpp"
#include "output/vtk_frame.hpp"

namespace ecotone {
namespace {

/// Frames listed at a time as the command's own, since each listing costs a sync.
constexpr std::size_t frames_per_claim = 64;
/// Replacing a file makes some file systems flush, so frames that come fast share one rewrite of the indexes.
constexpr double index_seconds = 0.5;
/// A rewrite takes longer as the series grows, so it waits until one frame in this many is new.
constexpr std::size_t indexed_per_new_frame = 64;

/// The number of the frame that a file belongs to.
std::optional<double> frame_number(const std::string& name, const std::string& file) {
  const bool has_ending =
      file.ends_with(".h5") || file.ends_with(".vti") || file.ends_with(".pvti") || file.ends_with(".tif");
  if (!has_ending || !file.starts_with(name + "/") ||
      file.find_first_not_of("0123456789", name.size() + 1) != name.size() + 7)
    return {};
  return parse_number(file.substr(name.size() + 1, 6));
}

}  // namespace

FrameSeries::FrameSeries(ResultDirectory& directory, const Problem& problem, std::string name, Words fields,
                         const OutputSettings& formats, std::size_t expected, std::vector<double> times)
    : directory_(directory),
      problem_(problem),
      name_(std::move(name)),
      fields_(std::move(fields)),
      map_stems_(file_stems(fields_)),
      hdf5_(formats.hdf5),
      vtk_(formats.vtk),
      geotiff_(formats.geotiff),
      times_(std::move(times)),
      expected_(expected) {
  const Words parallel = directory.files([&](const std::string& file) { return file.ends_with(".pvti"); });
  for (std::size_t number = 0; number < times_.size(); ++number) {
    vtk_files_.push_back(stem(number) + (std::binary_search(parallel.begin(), parallel.end(), stem(number) + ".pvti")
                                             ? ".pvti"
                                             : ".vti"));
  }
  write_indexes(Sync::now);  // first, so that no index ever lists a missing file
  directory.remove([&](const std::string& file) {
    const std::string described =
        file.ends_with(map_sidecar_ending) ? file.substr(0, file.rfind(map_sidecar_ending)) : file;
    return frame_number(name_, described) >= static_cast<double>(times_.size());
  });
}

bool FrameSeries::would_write(const std::string& name, double frames, const std::string& file) {
  return file == name + ".xdmf" || file == name + ".pvd" || frame_number(name, file).value_or(frames) < frames;
}

std::string FrameSeries::stem(std::size_t number) const { return fmt::format("{}/{:06}", name_, number); }

std::string FrameSeries::map_file(std::size_t number, std::size_t field) const {
  return fmt::format("{}_{}.tif", stem(number), map_stems_[field]);
}

void FrameSeries::claim_ahead() {
  claimed_ = std::clamp(expected_, times_.size() + 1, times_.size() + frames_per_claim);
  Words files;
  if (hdf5_) files.push_back(name_ + ".xdmf");
  if (vtk_) files.push_back(name_ + ".pvd");
  for (std::size_t number = times_.size(); number < claimed_; ++number) {
    if (hdf5_) files.push_back(stem(number) + ".h5");
    if (vtk_) std::ranges::move(vtk_frame_files(problem_.partition(), stem(number)), std::back_inserter(files));
    for (std::size_t k = 0; k < fields_.size() && geotiff_; ++k) files.push_back(map_file(number, k));
  }
  directory_.claim(files);
}

void FrameSeries::add(double time, const NamedFields& fields) {
  if (!hdf5_ && !vtk_ && !geotiff_) return;
  if (times_.size() >= claimed_) claim_ahead();
  const std::string frame = stem(times_.size());
  if (hdf5_) {
    write_hdf5_frame(problem_, directory_.path() / (frame + ".h5"), fields, time, Sync::later);
    unsynced_.push_back(directory_.path() / (frame + ".h5"));
  }
  if (vtk_) {
    write_vtk_frame(problem_, directory_.path(), frame, fields, time);
    for (const auto& file : own_vtk_frame_files(problem_.partition(), frame))
      unsynced_.push_back(directory_.path() / file);
  }
  for (std::size_t k = 0; k < fields.size() && geotiff_; ++k) {
    const std::string file = map_file(times_.size(), k);
    write_map(directory_, file, problem_.partition(), MapFrame::of(problem_.specification().domain.frame),
              {fmt::format("{} at t = {}", fields[k].name, time)}, within_habitat(problem_.habitat(), fields[k].values),
              Sync::later);
    if (directory_.team().rank() == 0) unsynced_.push_back(directory_.path() / file);
  }
  times_.push_back(time);
  vtk_files_.push_back(vtk_ ? vtk_frame_files(problem_.partition(), frame)[0] : "");
  is_synced_ = false;
  const bool is_due = indexed_ == 0 || (times_.size() > indexed_ + indexed_ / indexed_per_new_frame &&
                                        since_index_.seconds() > index_seconds);
  if (directory_.team().any(is_due)) write_indexes(Sync::later);
}

void FrameSeries::write_indexes(Sync when) {
  indexed_ = times_.size();
  since_index_ = {};
  is_synced_ = when == Sync::now;
  if (times_.empty()) return directory_.remove([&](const std::string& file) { return would_write(name_, 0, file); });
  std::vector<IndexEntry> in_hdf5, in_vtk;
  for (std::size_t number = 0; number < times_.size() && directory_.team().rank() == 0; ++number) {
    in_hdf5.push_back({times_[number], stem(number) + ".h5"});
    in_vtk.push_back({times_[number], vtk_files_[number]});
  }
  if (hdf5_) directory_.write(name_ + ".xdmf", xdmf_index(problem_, fields_, in_hdf5), when);
  if (vtk_) directory_.write(name_ + ".pvd", pvd_index(in_vtk), when);
}

void FrameSeries::sync() {
  if (is_synced_) return;
  directory_.team().together([&] { sync_files(unsynced_); });
  unsynced_.clear();
  write_indexes(Sync::now);
}

}  // namespace ecotone
