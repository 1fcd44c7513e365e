#pragma once

#include <mpi.h>

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

namespace ecotone {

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
  MPI_Comm comm_;
  int rank_ = 0, size_ = 1;
};

/// The ranks of a team that share a colour.
class Subteam {
 public:
  Subteam(const Team& parent, int colour) { MPI_Comm_split(parent.comm(), colour, parent.rank(), &comm_); }
  Subteam(const Subteam&) = delete;
  Subteam& operator=(const Subteam&) = delete;
  ~Subteam() { MPI_Comm_free(&comm_); }
  [[nodiscard]] Team team() const { return Team(comm_); }

 private:
  MPI_Comm comm_ = MPI_COMM_NULL;
};

}  // namespace ecotone
