#pragma once

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

namespace ecotone {

/// Takes the result of every MPI call, because PETSc makes MPI return its errors. After a failure the other ranks can
/// no longer be told, and unwinding would wait for them, so this reports the cause and ends the job as an output
/// failure.
void check_mpi(int code, const char* call);
[[noreturn]] void end_job(const std::string& cause);
/// How `end_job` reports. By default it prints to standard error.
std::function<void(const std::string&)>& last_words();

/// While it lives, each reduction and each checked PETSc call first gives `task` a turn. A rank can so answer messages
/// in the middle of long work, with no thread. The task must neither throw nor wait for other ranks.
class BackgroundTask {
 public:
  explicit BackgroundTask(std::function<void()> task);
  BackgroundTask(const BackgroundTask&) = delete;
  BackgroundTask& operator=(const BackgroundTask&) = delete;
  ~BackgroundTask();

  static void give_turn();

 private:
  std::function<void()> outer_;
};

/// What this rank has sent through the functions below and through halo exchanges.
struct Traffic {
  std::int64_t messages = 0, bytes = 0, reductions = 0;
};
Traffic& traffic();

/// A communicator that someone else owns. Every member but the first three is collective.
class Team {
 public:
  explicit Team(MPI_Comm comm);

  [[nodiscard]] MPI_Comm comm() const { return comm_; }
  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }

  void reduce(std::span<double> values, MPI_Op operation) const;
  void reduce(std::span<std::int64_t> values, MPI_Op operation) const;
  void reduce(std::span<std::uint64_t> values, MPI_Op operation) const;
  /// For each value, its sum over the ranks before this one: zero on the first.
  [[nodiscard]] std::vector<std::int64_t> exclusive_sum(std::span<const std::int64_t> values) const;
  /// How many of the team's ranks share this rank's memory, itself included.
  [[nodiscard]] int ranks_on_node() const;
  [[nodiscard]] double max(double value) const;
  [[nodiscard]] double min(double value) const { return -max(-value); }
  [[nodiscard]] double sum(double value) const;
  [[nodiscard]] bool any(bool value) const { return max(value ? 1 : 0) > 0; }
  [[nodiscard]] std::string broadcast(std::string text, int root = 0) const;
  /// Every rank's values, in rank order, on every rank.
  [[nodiscard]] std::vector<double> concatenate(const std::vector<double>& values) const;

  /// Runs work that does not communicate. If it throws on any rank, all ranks throw the first such rank's error.
  void together(const std::function<void()>& work) const;
  /// The same, for work that only the first rank does.
  void on_first(const std::function<void()>& work) const;

 private:
  void reduce(void* values, std::size_t count, MPI_Datatype type, MPI_Op operation) const;

  MPI_Comm comm_;
  int rank_ = 0, size_ = 1;
};

/// The ranks of a team that share a colour.
class Subteam {
 public:
  Subteam(const Team& parent, int colour);
  Subteam(const Subteam&) = delete;
  Subteam& operator=(const Subteam&) = delete;
  ~Subteam();
  [[nodiscard]] Team team() const { return Team(comm_); }

 private:
  MPI_Comm comm_ = MPI_COMM_NULL;
};

}  // namespace ecotone
