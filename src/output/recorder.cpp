#include "output/recorder.hpp"

#include <fcntl.h>

#include "output/csv.hpp"
#include "output/json.hpp"
#include "output/picture.hpp"
#include "text/decode.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

const std::string identity_file = ".identity.json";
constexpr Index picture_side = 320;

bool is_closing_file(const std::string& name) {
  return name == "summary.json" || name == "final.png" || name == "view.py" || name == "last_good.h5";
}

}  // namespace

double frame_count(const Specification& specification) {
  return specification.time.end ? std::ceil(*specification.time.end / specification.output.every * (1 - 1e-12)) + 1 : 0;
}

Snapshot::Snapshot(const Problem& problem, const Fields& state) {
  for (int s = 0; s < problem.species(); ++s) {
    const Species& species = problem.specification().species[s];
    Statistics& figures = statistics.emplace_back(ecotone::statistics(problem.habitat(), state[s]));
    fields.push_back({species.name, state[s]});
    if (species.is_signed || figures.min >= 0) continue;
    Array& copy = copies_.emplace_back(state[s].begin(), state[s].end());
    clipped_values += problem.team().sum(
        static_cast<double>(std::count_if(copy.begin(), copy.end(), [](double value) { return value < 0; })));
    largest_clipped = std::max(largest_clipped, -figures.min);
    for (double& value : copy) value = std::max(value, 0.0);
    for (double* figure : {&figures.mean, &figures.min, &figures.max, &figures.total}) *figure = std::max(*figure, 0.0);
    fields.back().values = copy;
  }
}

Recorder::Recorder(Study& study, const Problem& problem, Trace& trace)
    : study_(study),
      problem_(problem),
      trace_(trace),
      directory_(
          study.team, study.specification.output.directory, "run", study.mode(),
          [frames = frame_count(study.specification)](const std::string& name) {
            return is_closing_file(name) || name == "experiment.yaml" || name == "series.csv" || is_checkpoint(name) ||
                   FrameSeries::would_write("fields", frames, name);
          },
          study.inputs()),
      identity_(study.identity()) {
  const OutputSettings& output = study.specification.output;
  identity_["output.formats"] = fmt::format("[{}{}{}]", output.hdf5 ? "hdf5" : "",
                                            output.hdf5 && output.vtk ? ", " : "", output.vtk ? "vtk" : "");
}

std::optional<Recorder::Resumed> Recorder::resume(CheckpointHeader& header, Words& warnings) {
  const Team& team = study_.team;
  team.on_first([&] {
    if (!std::filesystem::exists(directory_.path() / identity_file)) return;
    const Json stored = Json::parse(read_file(directory_.path() / identity_file, 100'000'000), nullptr, false);
    if (stored.is_object()) require_same_identity(stored, identity_, directory_.path());
  });
  for (const auto& name : list_checkpoints(directory_)) {
    const auto path = directory_.path() / name;
    auto found = read_checkpoint_header(team, path);
    if (found) require_same_identity(found->identity, identity_, directory_.path());
    auto history =
        found ? read_checkpoint_history(problem_.partition(), path, *found, problem_.species()) : std::nullopt;
    if (!found || !history) {
      warnings.push_back(fmt::format("the checkpoint {} is damaged, so the run goes on from before it", path.string()));
      directory_.remove([&](const std::string& other) { return other == name; });
      continue;
    }
    std::error_code missing;
    const auto bytes = static_cast<double>(std::filesystem::file_size(directory_.path() / "series.csv", missing));
    if (team.any(team.rank() == 0 && (missing || bytes < found->numbers.at("series_bytes")))) {
      warnings.push_back(
          fmt::format("series.csv does not reach the checkpoint {}, so the run goes on from before it", path.string()));
      continue;
    }
    header = std::move(*found);
    Resumed resumed{std::move(*history), Progress::from_numbers(header.numbers, problem_.species())};
    if (resumed.progress.time > study_.specification.time.end) {
      refuse("time.end is {} and the run in {} has already reached t = {}; give a later time.end",
             study_.specification.time.end.value_or(0), directory_.path().string(), resumed.progress.time);
    }
    return resumed;
  }
  return {};
}

/// The default interval follows the end time, but a run that is extended keeps the one that it began with.
void Recorder::keep_interval(double every) {
  Specification& specification = study_.specification;
  if (specification.output.every_given || every < specification.output.every / 1000) return;
  specification.output.every = every;
  specification.completions.push_back({{"output", "every"}, Node::scalar(fmt::format("{}", every))});
}

std::optional<Recorder::Resumed> Recorder::begin(Words& warnings) {
  const Specification& specification = study_.specification;
  CheckpointHeader header;
  auto resumed = study_.options.restart ? resume(header, warnings) : std::nullopt;
  directory_.remove(
      [&](const std::string& name) { return is_closing_file(name) || (!resumed && is_checkpoint(name)); });
  if (resumed) {
    keep_interval(header.numbers.at("every"));
    trace_.restore(header.lists.at("trace"));
    ranges_ = header.lists.at("ranges");
    strip_ = header.lists.at("strip");
  }
  directory_.write(identity_file, dump(identity_));
  directory_.write("experiment.yaml", study_.resolved_yaml());
  frames_.emplace(directory_, problem_.habitat(), "fields", specification.species_names(), specification.output,
                  header.lists["frame_times"]);
  const auto path = directory_.claim("series.csv");
  study_.team.on_first([&] {
    series_ = std::make_unique<Descriptor>(path, O_WRONLY | O_CREAT | O_APPEND);
    series_->truncate(static_cast<std::uintmax_t>(header.numbers["series_bytes"]));
    Words columns{"time"};
    for (const auto& species : specification.species)
      columns.insert(columns.end(), {species.name + "_mean", species.name + "_min", species.name + "_max"});
    if (!resumed) series_->append(csv_line(columns));
  });
  return resumed;
}

void Recorder::flush_series() {
  study_.team.on_first([&] { series_->append(pending_rows_); });
  pending_rows_.clear();
  since_flush_ = {};
}

void Recorder::add_frame(double time, const Snapshot& snapshot) {
  frames_->add(time, snapshot.fields);
  pending_rows_ += fmt::format("{}", time);
  ranges_.resize(2 * snapshot.statistics.size(), HUGE_VAL);
  for (std::size_t s = 0; s < snapshot.statistics.size(); ++s) {
    const Statistics& figures = snapshot.statistics[s];
    pending_rows_ += fmt::format(",{},{},{}", figures.mean, figures.min, figures.max);
    ranges_[2 * s] = std::min(ranges_[2 * s], figures.min);
    ranges_[2 * s + 1] = std::min(ranges_[2 * s + 1], -figures.max);
  }
  pending_rows_ += '\n';
  if (!problem_.specification().is_ode() || study_.team.any(since_flush_.seconds() > 0.2)) flush_series();

  if (problem_.grid().dimension != 1) return;
  const Index width = 1 + problem_.species() * std::min(problem_.grid().cells[0], picture_side);
  const bool is_due = strip_.empty() || time - strip_[strip_.size() - width] >=
                                            problem_.specification().time.end.value_or(0) / picture_side;
  if (!study_.team.any(study_.team.rank() == 0 && is_due)) return;
  strip_.push_back(time);
  for (const auto& field : snapshot.fields) {
    int columns = 0, rows = 0;
    const std::vector<double> line = sample(field.values, columns, rows);
    for (Index i = 0; i < (width - 1) / problem_.species(); ++i)
      strip_.push_back(line.empty() ? 0 : line[i * columns * problem_.species() / (width - 1)]);
  }
}

void Recorder::checkpoint(Integrator& integrator, bool durable) {
  flush_series();
  frames_->write_indexes();
  if (durable) frames_->sync();
  CheckpointHeader header{
      {{"every", problem_.specification().output.every}, {"series_bytes", 0}},
      {{"frame_times", frames_->times()}, {"trace", trace_.flattened()}, {"ranges", ranges_}, {"strip", strip_}},
      identity_};
  study_.team.on_first([&] {
    series_->sync();
    header.numbers["series_bytes"] = static_cast<double>(series_->size());
  });
  header.numbers.merge(integrator.progress().to_numbers());
  integrator.show_history(
      [&](std::span<const Fields> history) { write_checkpoint(directory_, problem_.partition(), header, history); });
}

/// A few hundred cells a side, of the middle plane in 3D, on the first rank. NaN outside the habitat.
std::vector<double> Recorder::sample(std::span<const double> values, int& columns, int& rows) const {
  const Cell& cells = problem_.grid().cells;
  Cell stride{1, 1, 1}, low{0, 0, cells[2] / 2};
  Box box;
  for (int axis = 0; axis < 2; ++axis) {
    stride[axis] = (cells[axis] + picture_side - 1) / picture_side;
    low[axis] = stride[axis] / 2;
    box.high[axis] = study_.team.rank() == 0 ? cells[axis] / stride[axis] : 0;
  }
  columns = static_cast<int>(box.high[0]);
  rows = static_cast<int>(box.high[1]);
  std::vector<double> samples = fetch(problem_.partition(), values.data(), box, stride, low);
  if (!problem_.habitat().is_shaped()) return samples;
  const std::vector<double> weights =
      fetch(problem_.partition(), problem_.habitat().weights().data(), box, stride, low);
  for (std::size_t i = 0; i < samples.size(); ++i) samples[i] = weights[i] > 0 ? samples[i] : std::nan("");
  return samples;
}

void Recorder::draw(double time, const Snapshot& snapshot) {
  const Grid& grid = problem_.grid();
  const auto range = [&](int axis) { return std::array{grid.origin[axis], grid.origin[axis] + grid.size[axis]}; };
  const std::string plane =
      grid.dimension == 3 ? fmt::format(", z = {:.4g}", grid.coordinate(2, grid.cells[2] / 2, 0.5)) : "";
  std::vector<Panel> panels;
  for (const auto& field : snapshot.fields) {
    Panel panel{fmt::format("{} at t = {:.6g}{}", field.name, time, plane), 0, 0, {}, {"x", "y"}, {range(0), range(1)}};
    if (grid.dimension > 1) {
      panel.values = sample(field.values, panel.columns, panel.rows);
    } else {
      const Index columns = std::min(grid.cells[0], picture_side), width = 1 + problem_.species() * columns;
      panel = {field.name, static_cast<int>(columns), picture_side, {}, {"x", "t"}, {range(0), {0, time}}, false};
      for (Index y = 0, row = 0; y < picture_side; ++y) {
        const double at = time * (static_cast<double>(y) + 0.5) / picture_side;
        while (row + width < std::ssize(strip_) && strip_[row] + strip_[row + width] < 2 * at)
          row += width;  // the nearest frame
        std::copy_n(strip_.begin() + row + 1 + std::ssize(panels) * columns, columns, std::back_inserter(panel.values));
      }
    }
    panels.push_back(std::move(panel));
  }
  std::string png;
  study_.team.on_first([&] { png = draw_png(panels); });
  directory_.write("final.png", png);
}

void Recorder::finish(const RunSummary& summary, const Snapshot& snapshot) {
  const Specification& specification = problem_.specification();
  flush_series();
  frames_->write_indexes();
  if (summary.status == Status::numerical_failure)
    write_hdf5_frame(problem_.habitat(), directory_.claim("last_good.h5"), snapshot.fields, summary.time);
  if (!specification.is_ode() && summary.status != Status::stopped) draw(summary.time, snapshot);
  if (!frames_->times().empty()) {
    Json settings{{"index", specification.output.vtk ? "fields.pvd" : "fields.xdmf"},
                  {"dimension", problem_.grid().dimension}};
    for (std::size_t s = 0; s < summary.species.size(); ++s) {
      settings["fields"].push_back(
          {{"name", summary.species[s]}, {"min", ranges_[2 * s]}, {"max", -ranges_[2 * s + 1]}});
    }
    directory_.write("view.py", paraview_script(settings));
  }
  directory_.write("summary.json", to_json(summary));
}

}  // namespace ecotone
