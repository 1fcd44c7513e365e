#include "output/directory.hpp"

#include <fcntl.h>

#include <chrono>
#include <fstream>
#include <thread>

#include "text/fail.hpp"

namespace ecotone {
namespace {

namespace fs = std::filesystem;

const std::string list_prefix = ".ecotone-";

/// Entries that would lead out of the directory are dropped.
std::set<std::string> read_list(const fs::path& path) {
  std::set<std::string> names;
  std::ifstream file(path);
  for (std::string name; std::getline(file, name);) {
    if (!name.empty() && name[0] != '/' && name.find("..") == std::string::npos) names.insert(name);
  }
  return names;
}

/// The files in a directory and in the folders directly within it.
Words files_below(const fs::path& directory) {
  Words names;
  std::error_code error;
  for (fs::recursive_directory_iterator entry(directory, fs::directory_options::skip_permission_denied, error), end;
       !error && entry != end; entry.increment(error)) {
    if (entry.depth() > 0) entry.disable_recursion_pending();
    names.push_back(entry->path().lexically_relative(directory).string());
  }
  return names;
}

/// Returns the files that any command has listed.
std::set<std::string> refuse_conflicts(const fs::path& path, const std::string& command, ResultDirectory::Mode mode,
                                       const ResultDirectory::NameTest& will_write,
                                       const std::vector<fs::path>& inputs) {
  const std::set<std::string> own = read_list(path / (list_prefix + command));
  const Words present = files_below(path);
  std::set<std::string> known = own;
  for (const auto& name : present) {
    if (name.starts_with(list_prefix)) known.merge(read_list(path / name));
  }
  for (const auto& name : present) {
    if (mode == ResultDirectory::Mode::fresh && own.contains(name) && name != "experiment.yaml" &&
        !name.starts_with('.')) {
      refuse("{} already holds results; replace them with --overwrite{}, or choose another --output", path.string(),
             command == "run" || command == "sweep" ? ", continue with --restart" : "");
    }
  }
  for (const auto& name : present) {
    if (will_write(name) && !known.contains(name)) {
      refuse(
          "{} exists and Ecotone did not write it, so not even --overwrite replaces it; move it, or choose another "
          "--output",
          (path / name).string());
    }
  }
  for (const auto& input : inputs) {
    if (!own.contains(fs::weakly_canonical(input).lexically_relative(fs::weakly_canonical(path)).string())) continue;
    refuse(
        "{} is an input, and also one of the results that would be replaced; copy it elsewhere, or choose another "
        "--output",
        input.string());
  }
  return known;
}

}  // namespace

void ResultDirectory::check(const Team& team, const fs::path& path, const std::string& command, Mode mode,
                            const NameTest& will_write, const std::vector<fs::path>& inputs) {
  team.on_first([&] { refuse_conflicts(path, command, mode, will_write, inputs); });
}

ResultDirectory::ResultDirectory(const Team& team, fs::path path, const std::string& command, Mode mode,
                                 const NameTest& will_write, const std::vector<fs::path>& inputs)
    : team_(team), path_(std::move(path)) {
  team.on_first([&] {
    const fs::path list = path_ / (list_prefix + command);
    if (fs::exists(list)) lock(list);
    const auto known = refuse_conflicts(path_, command, mode, will_write, inputs);
    fs::create_directories(path_);
    if (!list_) lock(list);
    names_ = read_list(list);
    if (mode == Mode::resume) return;
    remove_here([&](const std::string& name) { return name != "experiment.yaml"; });
    std::erase_if(names_, [](const std::string& name) { return name != "experiment.yaml"; });
    list_->truncate(0);
    if (!names_.empty())
      list_->append("experiment.yaml\n");  // it may be the file being run, and is rewritten in one move
    if (known.contains("report.html") && command != "report")
      fs::remove(path_ / "report.html");  // it showed other results
  });
}

void ResultDirectory::lock(const fs::path& list) {
  list_ = std::make_unique<Descriptor>(list, O_WRONLY | O_CREAT | O_APPEND);
  for (int attempt = 0; !list_->try_lock(); ++attempt) {  // a run that was just killed takes a moment to let go
    if (attempt == 10) {
      fail(Status::output_failure,
           "{} is in use: another Ecotone process holds its lock and is writing there; wait for it, or choose another "
           "--output",
           path_.string());
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(30));
  }
}

void ResultDirectory::claim(const Words& names) {
  team_.on_first([&] {
    std::string lines;
    for (const auto& name : names) {
      if (names_.insert(name).second) lines += name + "\n";
      fs::create_directories((path_ / name).parent_path());
    }
    list_->append(lines);
  });
}

fs::path ResultDirectory::claim(const std::string& name) {
  claim(Words{name});
  return path_ / name;
}

void ResultDirectory::write(const std::string& name, std::string_view text) {
  claim(name);
  team_.on_first([&] { write_whole(path_ / name, text); });
}

void ResultDirectory::remove_here(const NameTest& test) {
  std::set<fs::path> folders;
  for (const auto& name : names_) {
    if (!test(name)) continue;
    fs::remove(path_ / name);
    fs::remove(partial_path(path_ / name));
    if (fs::path(name).has_parent_path()) folders.insert((path_ / name).parent_path());
  }
  std::error_code not_empty;
  for (const auto& folder : folders) {
    if (!fs::is_symlink(folder)) fs::remove(folder, not_empty);
  }
}

void ResultDirectory::remove(const NameTest& test) {
  team_.on_first([&] { remove_here(test); });
}

Words ResultDirectory::files(const NameTest& test) const {
  Words found;
  std::error_code error;
  for (const auto& name : names_) {
    if (test(name) && fs::exists(path_ / name, error)) found.push_back(name);
  }
  const std::string lines = team_.broadcast(join(found, "\n"));
  return lines.empty() ? Words() : split(lines, '\n');
}

bool ResultDirectory::is_free(const std::string& name) const {
  std::error_code error;
  return !team_.any(team_.rank() == 0 && !names_.contains(name) && fs::exists(path_ / name, error));
}

}  // namespace ecotone
