#include "petsc/collective.hpp"

#include <filesystem>
#include <numeric>

#include "ecotone/error.hpp"

namespace ecotone {

Traffic& traffic() {
  static Traffic counters;
  return counters;
}

Team::Team(MPI_Comm comm) : comm_(comm) {
  MPI_Comm_rank(comm, &rank_);
  MPI_Comm_size(comm, &size_);
}

void Team::reduce(std::span<double> values, MPI_Op operation) const {
  ++traffic().reductions;
  if (size_ > 1)
    MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, operation, comm_);
}

void Team::reduce(std::span<std::int64_t> values, MPI_Op operation) const {
  ++traffic().reductions;
  if (size_ > 1)
    MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_INT64_T, operation, comm_);
}

double Team::max(double value) const {
  reduce({&value, 1}, MPI_MAX);
  return value;
}

double Team::sum(double value) const {
  reduce({&value, 1}, MPI_SUM);
  return value;
}

std::string Team::broadcast(std::string text, int root) const {
  auto length = static_cast<int>(text.size());
  MPI_Bcast(&length, 1, MPI_INT, root, comm_);
  text.resize(length);
  MPI_Bcast(text.data(), length, MPI_CHAR, root, comm_);
  return text;
}

std::vector<double> Team::concatenate(const std::vector<double>& values) const {
  const auto count = static_cast<int>(values.size());
  std::vector<int> counts(size_), starts(size_);
  MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, comm_);
  std::exclusive_scan(counts.begin(), counts.end(), starts.begin(), 0);
  std::vector<double> all(starts.back() + counts.back());
  MPI_Allgatherv(values.data(), count, MPI_DOUBLE, all.data(), counts.data(), starts.data(), MPI_DOUBLE, comm_);
  return all;
}

void Team::together(const std::function<void()>& work) const {
  std::string failure;  // the status, then the message
  const auto record = [&](Status status, const std::string& message) { failure = static_cast<char>(status) + message; };
  try {
    work();
  } catch (const Error& error) {
    record(error.status(), error.what());
  } catch (const std::bad_alloc&) {
    record(Status::bad_input, "out of memory; use fewer cells or more nodes");
  } catch (const std::filesystem::filesystem_error& error) {
    record(Status::output_failure, "cannot write " + error.path1().string() + ": " + error.code().message());
  } catch (const std::exception& error) {
    record(Status::numerical_failure, error.what());
  }
  const auto first = static_cast<int>(min(failure.empty() ? size_ : rank_));
  if (first == size_) return;
  failure = broadcast(failure, first);
  throw Error(static_cast<Status>(failure[0]), failure.substr(1));
}

void Team::on_first(const std::function<void()>& work) const {
  together([&] {
    if (rank_ == 0) work();
  });
}

}  // namespace ecotone
