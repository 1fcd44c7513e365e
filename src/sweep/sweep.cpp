#include <fcntl.h>

#include <fstream>

#include "output/csv.hpp"
#include "output/json.hpp"
#include "sweep/sweep_case.hpp"
#include "text/decode.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

const std::string journal_folder = ".journal/", identity_file = ".journal/identity";

bool is_journal(const std::string& name) { return name.starts_with(journal_folder) && name.ends_with(".jsonl"); }

/// Hands out numbers on demand from the first rank's memory, so that a slow case holds up no other.
class Counter {
 public:
  explicit Counter(const Team& team) {
    if (team.size() == 1) return;
    std::int64_t* memory = nullptr;
    MPI_Win_allocate(sizeof(std::int64_t), sizeof(std::int64_t), MPI_INFO_NULL, team.comm(),
                     static_cast<void*>(&memory), &window_);
    *memory = 0;
    MPI_Win_lock_all(0, window_);
    MPI_Win_sync(window_);
    MPI_Barrier(team.comm());
  }
  Counter(const Counter&) = delete;
  Counter& operator=(const Counter&) = delete;
  ~Counter() {
    if (window_ == MPI_WIN_NULL) return;
    MPI_Win_unlock_all(window_);
    MPI_Win_free(&window_);
  }

  std::int64_t take(std::int64_t count) {
    if (window_ == MPI_WIN_NULL) return std::exchange(next_, next_ + count);
    MPI_Fetch_and_op(&count, &next_, MPI_INT64_T, 0, 0, MPI_SUM, window_);
    MPI_Win_flush(0, window_);
    return next_;
  }

 private:
  MPI_Win window_ = MPI_WIN_NULL;
  std::int64_t next_ = 0;
};

/// What must not change at a restart: the file's text, value by value, apart from where the results go.
void flatten(const Node& node, const std::string& key, std::map<std::string, std::string>& values) {
  if (node.kind == Node::Kind::scalar && key != "output.directory" && !key.starts_with("checkpoint."))
    values[key] = node.text;
  for (std::size_t k = 0; k < node.items.size(); ++k) {
    flatten(node.items[k], (key.empty() ? "" : key + ".") + (node.keys.empty() ? std::to_string(k) : node.keys[k]),
            values);
  }
}

/// Each team appends its finished cases to its own journal. A line cut short by a kill is passed over.
std::map<std::int64_t, Row> read_journals(const std::filesystem::path& directory, const Words& journals) {
  std::map<std::int64_t, Row> rows;
  for (const auto& journal : journals) {
    std::ifstream file(directory / journal);
    for (std::string line; std::getline(file, line);) {
      const Json entry = Json::parse(line, nullptr, false);
      if (entry.is_array() && entry.size() == 2) rows[entry[0]] = entry[1].get<Row>();
    }
  }
  return rows;
}

std::string table_of(const SweepSettings& sweep, const std::map<std::int64_t, Row>& rows) {
  Words columns{"status", "permanence", "turing"};
  for (const auto& [number, row] : rows) {
    for (const auto& [column, value] : row) {
      if (column != "reason" && std::ranges::count(columns, column) == 0) columns.push_back(column);
    }
  }
  columns.emplace_back("reason");
  Words line;
  for (const auto& axis : sweep.axes) line.push_back(axis.key);
  line.insert(line.end(), columns.begin(), columns.end());
  std::string table = csv_line(line);
  for (const auto& [number, row] : rows) {
    line.clear();
    const auto position = case_position(sweep, number);
    for (std::size_t k = 0; k < position.size(); ++k) line.push_back(to_yaml(sweep.axes[k].values[position[k]], true));
    for (const auto& column : columns) {
      const auto found = std::ranges::find(row, column, &Row::value_type::first);
      line.push_back(found != row.end() ? found->second : "");
    }
    table += csv_line(line);
  }
  return table;
}

void work_through(const Study& study, const SweepSettings& sweep, const std::vector<double>& pending,
                  const Subteam& group, const std::filesystem::path& journal_path) {
  const Team team = group.team();
  ProgressDisplay display(study.team, study.options);
  std::optional<Error> failure;
  {
    Counter counter(study.team);
    try {
      std::optional<Descriptor> journal;
      team.on_first([&] { journal.emplace(journal_path, O_WRONLY | O_CREAT | O_APPEND); });
      while (!team.any(should_stop(study.options, study.clock))) {
        const auto next =
            static_cast<std::int64_t>(team.max(team.rank() == 0 ? static_cast<double>(counter.take(1)) : 0));
        if (next >= std::ssize(pending)) break;
        display.show(static_cast<double>(next) / static_cast<double>(pending.size()),
                     [&] { return fmt::format("case {} of {}", next + 1, pending.size()); });
        const auto number = static_cast<std::int64_t>(pending[next]);
        const auto row = do_case(team, study, sweep, number);
        if (!row) break;
        team.on_first([&] { journal->append("\n" + dump(Json{number, *row}, -1)); });
      }
    } catch (const Error& error) {
      failure = error;
    }
    counter.take(std::ssize(pending));  // whatever ended this team's work ends the others' too
  }
  study.team.together([&] {
    if (failure) throw Error(*failure);
  });
}

}  // namespace

SweepSummary run_sweep(Study& study) {
  const Team& team = study.team;
  const SweepSettings sweep = study.specification.sweep.value_or(SweepSettings());
  const int per_case = study.options.ranks_per_case;
  if (per_case < 1 || team.size() % per_case != 0)
    refuse("--ranks-per-case {} must divide the number of ranks, which is {}", per_case, team.size());
  SweepSummary summary;
  summary.cases = case_count(sweep);
  check_cases(study, sweep);

  const auto path = study.specification.output.directory;
  ResultDirectory directory(
      team, path, "sweep", study.mode(),
      [](const std::string& name) { return name == "sweep.csv" || name == "sweep.json"; }, study.inputs());
  auto identity = study.identity();
  flatten(study.document.root, "", identity);
  const Words earlier = directory.files(is_journal);
  std::vector<double> pending;
  team.on_first([&] {
    if (!earlier.empty())
      require_same_identity(Json::parse(read_file(path / identity_file, 100'000'000)), identity, path);
    const auto rows = read_journals(path, earlier);
    for (std::int64_t number = 0; number < summary.cases; ++number) {
      if (!rows.contains(number)) pending.push_back(static_cast<double>(number));
    }
  });
  pending = team.concatenate(pending);
  summary.skipped = summary.cases - std::ssize(pending);
  directory.write(identity_file, dump(identity));
  if (directory.is_free("experiment.yaml")) directory.write("experiment.yaml", study.resolved_yaml());
  Words journals;
  for (int k = 0; k < team.size() / per_case; ++k) journals.push_back(fmt::format("{}{}.jsonl", journal_folder, k));
  directory.claim(journals);

  work_through(study, sweep, pending, Subteam(team, team.rank() / per_case), path / journals[team.rank() / per_case]);

  journals = directory.files(is_journal);
  std::string table;
  std::array<std::int64_t, 3> counts{};  // finished, failed, and disagreeing
  team.on_first([&] {
    const auto rows = read_journals(path, journals);
    table = table_of(sweep, rows);
    for (const auto& [number, row] : rows) {
      counts = {counts[0] + 1, counts[1] + (row[0].second == "failed" ? 1 : 0),
                counts[2] + std::ranges::count(row, Row::value_type("verification", "disagrees"))};
    }
  });
  team.reduce(counts, MPI_SUM);
  summary.finished = counts[0];
  summary.failed = counts[1];
  summary.status =
      summary.finished < summary.cases ? Status::stopped : (counts[2] > 0 ? Status::disagreement : Status::done);
  summary.table = (path / "sweep.csv").string();
  directory.write("sweep.csv", table);
  Json stored = json_of(summary);
  stored["experiment"] = study.resolved_yaml();
  for (const auto& axis : sweep.axes) stored["axes"].push_back({{"key", axis.key}, {"logarithmic", axis.logarithmic}});
  directory.write("sweep.json", dump(stored));
  return summary;
}

}  // namespace ecotone
