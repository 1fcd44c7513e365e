#include "output/frame_series.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include "output/vtk_frame.hpp"

namespace ecotone {
namespace {

/// The number of the frame that a file belongs to.
std::optional<double> frame_number(const std::string& name, const std::string& file) {
  const bool has_ending = file.ends_with(".h5") || file.ends_with(".vti") || file.ends_with(".pvti");
  if (!has_ending || !file.starts_with(name + "/") ||
      file.find_first_not_of("0123456789", name.size() + 1) != name.size() + 7)
    return {};
  return parse_number(file.substr(name.size() + 1, 6));
}

}  // namespace

FrameSeries::FrameSeries(ResultDirectory& directory, const Habitat& habitat, std::string name, Words fields,
                         const OutputSettings& formats, std::vector<double> times)
    : directory_(directory),
      habitat_(habitat),
      name_(std::move(name)),
      fields_(std::move(fields)),
      hdf5_(formats.hdf5),
      vtk_(formats.vtk),
      times_(std::move(times)) {
  const Words parallel = directory.files([&](const std::string& file) { return file.ends_with(".pvti"); });
  for (std::size_t number = 0; number < times_.size(); ++number) {
    vtk_files_.push_back(stem(number) + (std::binary_search(parallel.begin(), parallel.end(), stem(number) + ".pvti")
                                             ? ".pvti"
                                             : ".vti"));
  }
  write_indexes();  // first, so that no index ever lists a missing file
  directory.remove(
      [&](const std::string& file) { return frame_number(name_, file) >= static_cast<double>(times_.size()); });
}

bool FrameSeries::would_write(const std::string& name, double frames, const std::string& file) {
  return file == name + ".xdmf" || file == name + ".pvd" || frame_number(name, file).value_or(frames) < frames;
}

std::string FrameSeries::stem(std::size_t number) const { return fmt::format("{}/{:06}", name_, number); }

void FrameSeries::add(double time, const NamedFields& fields) {
  if (!hdf5_ && !vtk_) return;
  const std::string frame = stem(times_.size());
  Words files = vtk_ ? vtk_frame_files(habitat_.partition(), frame) : Words();
  if (hdf5_) files.push_back(frame + ".h5");
  directory_.claim(files);
  if (hdf5_) write_hdf5_frame(habitat_, directory_.path() / files.back(), fields, time);
  if (vtk_) write_vtk_frame(habitat_, directory_.path(), frame, fields, time);
  times_.push_back(time);
  vtk_files_.push_back(files[0]);
  unsynced_.insert(unsynced_.end(), files.begin(), files.end());
  // Replacing a file makes some file systems flush, so frames that come fast share one rewrite.
  const bool is_due = indexed_ == 0 || (times_.size() > indexed_ + indexed_ / 64 && MPI_Wtime() > indexed_at_ + 0.5);
  if (habitat_.partition().team().any(is_due)) write_indexes();
}

void FrameSeries::write_indexes() {
  indexed_ = times_.size();
  indexed_at_ = MPI_Wtime();
  if (times_.empty()) return directory_.remove([&](const std::string& file) { return would_write(name_, 0, file); });
  std::vector<IndexEntry> in_hdf5, in_vtk;
  for (std::size_t number = 0; number < times_.size() && habitat_.partition().team().rank() == 0; ++number) {
    in_hdf5.push_back({times_[number], stem(number) + ".h5"});
    in_vtk.push_back({times_[number], vtk_files_[number]});
  }
  if (hdf5_) directory_.write(name_ + ".xdmf", xdmf_index(habitat_, fields_, in_hdf5));
  if (vtk_) directory_.write(name_ + ".pvd", pvd_index(in_vtk));
}

void FrameSeries::sync() {
  habitat_.partition().team().on_first([&] {
    for (const auto& file : unsynced_) {
      if (std::filesystem::exists(directory_.path() / file)) Descriptor(directory_.path() / file, O_RDONLY).sync();
    }
  });
  unsynced_.clear();
}

}  // namespace ecotone
