#include "output/directory.hpp"

#include <fcntl.h>

#include <algorithm>
#include <chrono>
#include <thread>
#include <utility>

#include "text/fail.hpp"

namespace ecotone {
namespace {

namespace fs = std::filesystem;
using Mode = Destination::Mode;
using Names = std::set<std::string>;

const std::string list_prefix = ".ecotone-";

/// A run that was just killed takes a moment to let go of its lock.
constexpr int lock_attempts = 10;
constexpr std::chrono::milliseconds lock_pause(30);

/// Drops entries that would lead out of the directory, and what a crash has left of a line.
Names parse_list(const std::string& text) {
  Names names;
  for (const auto& name : split(text.substr(0, text.rfind('\n') + 1), '\n')) {
    if (!name.empty() && name[0] != '/' && name.find("..") == std::string::npos && name.find('\0') == std::string::npos)
      names.insert(name);
  }
  return names;
}

Names read_list(const fs::path& path) { return parse_list(read_if_present(path).value_or("")); }

/// The files in a directory and in the folders directly within it.
Words files_below(const fs::path& directory) {
  Words names;
  std::error_code error;
  for (fs::recursive_directory_iterator entry(directory, fs::directory_options::skip_permission_denied, error), end;
       !error && entry != end; entry.increment(error)) {
    if (entry.depth() > 0) entry.disable_recursion_pending();
    names.push_back(entry->path().lexically_relative(directory).string());
  }
  if (error && error != std::errc::no_such_file_or_directory && error != std::errc::not_a_directory)
    fail(Status::output_failure, "cannot read {}: {}", directory.string(), error.message());
  return names;
}

/// The files that a resumed command has written and its list has lost.
Words lost_entries(const Words& present, const Names& own, const Footprint& footprint) {
  Words unlisted;
  std::ranges::copy_if(present, std::back_inserter(unlisted),
                       [&](const std::string& name) { return !own.contains(name) && footprint.will_write(name); });
  return footprint.is_provably_own && std::ranges::any_of(unlisted, footprint.is_provably_own) ? unlisted : Words();
}

void refuse_conflicts(const Destination& destination, const Footprint& footprint, const Words& present,
                      const Names& own) {
  const fs::path& path = destination.path;
  for (const auto& name : present) {
    if (destination.mode == Mode::fresh && own.contains(name) && name != "experiment.yaml" && !name.starts_with('.')) {
      refuse("{} already holds results; replace them with --overwrite{}, or choose another --output", path.string(),
             footprint.is_provably_own ? ", continue with --restart" : "");
    }
  }
  for (const auto& name : present) {
    // Other lists are read only at need: on SMB, one that is locked cannot be read.
    const auto lists_it = [&](const std::string& list) {
      return list.starts_with(list_prefix) && list != list_prefix + footprint.command &&
             read_list(path / list).contains(name);
    };
    if (!footprint.will_write(name) || own.contains(name) || std::ranges::any_of(present, lists_it)) continue;
    refuse(
        "{} exists and Ecotone did not write it, so not even --overwrite replaces it; move it, or choose another "
        "--output",
        (path / name).string());
  }
  for (const auto& input : destination.inputs) {
    if (!own.contains(fs::weakly_canonical(input).lexically_relative(fs::weakly_canonical(path)).string())) continue;
    refuse(
        "{} is an input, and also one of the results that would be replaced; copy it elsewhere, or choose another "
        "--output",
        input.string());
  }
}

}  // namespace

void ResultDirectory::check(const Team& team, const Destination& destination, const Footprint& footprint) {
  team.on_first([&] {
    refuse_conflicts(destination, footprint, files_below(destination.path),
                     read_list(destination.path / (list_prefix + footprint.command)));
  });
}

ResultDirectory::ResultDirectory(const Team& team, const Destination& destination, const Footprint& footprint)
    : team_(team), path_(destination.path) {
  team.on_first([&] {
    const fs::path list = path_ / (list_prefix + footprint.command);
    if (is_present(list)) lock(list);
    const Words present = files_below(path_);
    const Words lost = destination.mode == Mode::resume ? lost_entries(present, names_, footprint) : Words();
    Names own = names_;
    own.insert(lost.begin(), lost.end());
    refuse_conflicts(destination, footprint, present, own);
    if (!list_) {
      make_folders(path_);
      lock(list);
      sync_folder(path_);
    }
    claim_here(lost);
    if (destination.mode != Mode::resume) clear(footprint.command);
  });
}

void ResultDirectory::lock(const fs::path& list) {
  using Lock = Descriptor::Lock;
  list_ = std::make_unique<Descriptor>(list, O_RDWR | O_CREAT | O_APPEND);
  Lock lock = list_->try_lock();
  for (int attempt = 0; lock == Lock::held_by_another && attempt < lock_attempts; ++attempt) {
    std::this_thread::sleep_for(lock_pause);
    lock = list_->try_lock();
  }
  if (lock == Lock::held_by_another) {
    fail(Status::output_failure,
         "{} is in use: another Ecotone process holds its lock and is writing there; wait for it, or choose another "
         "--output",
         path_.string());
  }
  static bool has_warned = false;  // a sweep may have a directory for each case
  if (lock == Lock::unsupported && !std::exchange(has_warned, true)) {
    fmt::print(stderr,
               "ecotone: warning: {} is on a file system without locks (flock), so nothing keeps a second job from "
               "writing there too\n",
               path_.string());
  }
  const std::string text = list_->read_all();  // SMB lets only the descriptor that holds the lock read
  names_ = parse_list(text);
  is_list_torn_ = !text.empty() && !text.ends_with('\n');
}

void ResultDirectory::clear(const std::string& command) {
  const auto is_result = [](const std::string& name) { return name != "experiment.yaml"; };
  if (std::ranges::any_of(names_, is_result)) {
    remove_here(is_result);
    sync_here();  // or a crash could bring back files that the list has forgotten
    // The experiment stays: it may be the file being run, and is rewritten in one move.
    const bool has_experiment = names_.contains("experiment.yaml");
    names_.clear();
    list_->truncate(0);
    is_list_torn_ = false;
    if (has_experiment) claim_here({"experiment.yaml"});
  }
  const fs::path page = path_ / "report.html";
  if (command != "report" && is_present(page) && read_list(path_ / (list_prefix + "report")).contains("report.html"))
    fs::remove(page);  // it showed other results
}

void ResultDirectory::claim_here(const Words& names) {
  std::string lines;
  std::set<fs::path> folders;
  for (const auto& name : names) {
    if (names_.insert(name).second) lines += name + "\n";
    folders.insert((path_ / name).parent_path());
  }
  for (const auto& folder : folders) make_folders(folder);
  if (lines.empty()) return;
  // The dots make the rest of a torn line an entry that is dropped.
  list_->append(std::exchange(is_list_torn_, false) ? "..\n" + lines : lines);
  list_->sync();
}

void ResultDirectory::claim(const Words& names) {
  team_.on_first([&] { claim_here(names); });
}

fs::path ResultDirectory::claim(const std::string& name) {
  claim(Words{name});
  return path_ / name;
}

void ResultDirectory::write(const std::string& name, std::string_view text, Sync when) {
  team_.on_first([&] {
    claim_here({name});
    write_whole(path_ / name, text, when);
  });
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

void ResultDirectory::sync_here() const {
  std::set<fs::path> folders;
  for (const auto& name : names_) folders.insert((path_ / name).parent_path());
  for (const auto& folder : folders) sync_folder(folder);
}

void ResultDirectory::sync() const {
  team_.on_first([&] { sync_here(); });
}

Words ResultDirectory::files(const NameTest& test) const {
  Words found;
  team_.on_first([&] {
    std::ranges::copy_if(names_, std::back_inserter(found),
                         [&](const std::string& name) { return test(name) && is_present(path_ / name); });
  });
  const std::string lines = team_.broadcast(join(found, "\n"));
  return lines.empty() ? Words() : split(lines, '\n');
}

bool ResultDirectory::is_free(const std::string& name) const {
  bool is_foreign = false;
  team_.on_first([&] { is_foreign = !names_.contains(name) && is_present(path_ / name); });
  return !team_.any(is_foreign);
}

}  // namespace ecotone
