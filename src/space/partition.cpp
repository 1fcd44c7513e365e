#include "space/partition.hpp"

#include <limits>

namespace ecotone {
namespace {

/// A cut across the rows also shortens the vector loops, so its surface counts this much more.
constexpr double row_cut_weight = 1.5;
/// Deep halos save messages but recompute cells, and in 3D that cost grows sooner.
constexpr int deepest_halo_in_3d = 6;
/// For the same reason a block is at least this many halos thick. In 1D a halo is only a few cells.
constexpr Index halos_per_block = 8, halos_per_block_in_1d = 2;

Index round_up(Index value, Index unit) { return (value + unit - 1) / unit * unit; }

}  // namespace

Cell choose_process_grid(const Grid& grid, int ranks) {
  for (auto used = static_cast<Index>(std::min<double>(ranks, grid.count()));; --used) {
    Cell best{};
    double least = std::numeric_limits<double>::infinity();
    for (Index x = 1; x <= std::min(used, grid.cells[0]); ++x) {
      for (Index y = 1; used % x == 0 && y <= std::min(used / x, grid.cells[1]); ++y) {
        const Cell split{x, y, used / x / y};
        if (x * y * split[2] != used || split[2] > grid.cells[2]) continue;
        double surface = 0;
        for (int axis = 0; axis < 3; ++axis) {
          surface += (axis == 0 ? row_cut_weight : 1) * static_cast<double>(split[axis] - 1) /
                     static_cast<double>(grid.cells[axis]);
        }
        if (surface < least) std::tie(least, best) = std::pair(surface, split);
      }
    }
    if (best[0] > 0) return best;
  }
}

Partition::Partition(const Team& team, const Grid& grid, const Periodicity& periodic)
    : team_(team),
      grid_(grid),
      periodic_(periodic),
      ranks_(choose_process_grid(grid, team.size())),
      owned_(owned_by(team.rank())),
      padded_(owned_) {
  const auto is_cut = [&](int axis) { return ranks_[axis] > 1 || periodic[axis]; };
  if (grid.dimension == 3) depth_ = deepest_halo_in_3d;
  for (int axis = 0; axis < grid.dimension; ++axis) {
    const Index thickness =
        grid.cells[axis] / ranks_[axis] / (grid.dimension == 1 ? halos_per_block_in_1d : halos_per_block);
    if (is_cut(axis)) depth_ = static_cast<int>(std::clamp<Index>(thickness, 1, depth_));
  }
  for (int axis = 0; axis < grid.dimension && owned_.volume() > 0; ++axis) {
    padded_.low[axis] -= is_cut(axis) ? depth_ : 1;
    padded_.high[axis] += is_cut(axis) ? depth_ : 1;
  }
  constexpr Index lanes = cache_line / sizeof(double);  // each row's first owned cell starts a cache line
  strides_ = {1, round_up(padded_.extent(0), lanes), round_up(padded_.extent(0), lanes) * padded_.extent(1)};
  const Index margin = round_up(owned_.low[0] - padded_.low[0], lanes);
  base_ = margin - owned_.low[0] - strides_[1] * padded_.low[1] - strides_[2] * padded_.low[2];
  padded_size_ = margin + strides_[2] * padded_.extent(2);
}

Cell Partition::position(int rank) const {
  return {rank % ranks_[0], rank / ranks_[0] % ranks_[1], rank / ranks_[0] / ranks_[1]};
}

Box Partition::owned_by(int rank) const {
  const Cell at = position(rank);
  if (at[2] >= ranks_[2]) return {{0, 0, 0}, {0, 0, 0}};
  Box box;
  for (int axis = 0; axis < 3; ++axis) {
    box.low[axis] = grid_.cells[axis] * at[axis] / ranks_[axis];
    box.high[axis] = grid_.cells[axis] * (at[axis] + 1) / ranks_[axis];
  }
  return box;
}

int Partition::neighbour(int face, const Periodicity& periodic) const {
  const int axis = face / 2;
  Cell at = across(position(team_.rank()), face);
  if (owned_.volume() == 0 || (!periodic[axis] && (at[axis] < 0 || at[axis] == ranks_[axis]))) return MPI_PROC_NULL;
  at[axis] = (at[axis] + ranks_[axis]) % ranks_[axis];
  return static_cast<int>(at[0] + ranks_[0] * (at[1] + ranks_[1] * at[2]));
}

Box Partition::grown(int layers, const Periodicity& periodic) const {
  Box box = owned_;
  for (int axis = 0; axis < grid_.dimension && owned_.volume() > 0; ++axis) {
    if (periodic[axis] || box.low[axis] > 0) box.low[axis] -= layers;
    if (periodic[axis] || box.high[axis] < grid_.cells[axis]) box.high[axis] += layers;
  }
  return box;
}

Cell Partition::wrapped(Cell cell) const {
  for (int axis = 0; axis < 3; ++axis) {
    if (periodic_[axis]) cell[axis] = (cell[axis] % grid_.cells[axis] + grid_.cells[axis]) % grid_.cells[axis];
  }
  return cell;
}

void Partition::exchange(std::initializer_list<double*> arrays, int layers, const Periodicity& periodic) const {
  for (int axis = 0; axis < grid_.dimension; ++axis) {
    const std::array<int, 2> peers{neighbour(2 * axis, periodic), neighbour(2 * axis + 1, periodic)};
    if (peers[0] == MPI_PROC_NULL && peers[1] == MPI_PROC_NULL) continue;
    // The slab spans the padding of the other axes, which carries the corners along.
    const auto each_row = [&](Index first, double* buffer, const auto& move) {
      Box slab = padded_;
      slab.low[axis] = first;
      slab.high[axis] = first + layers;
      for (double* array : arrays) {
        slab.for_each_row([&](const Cell& row) {
          move(array + offset(row), buffer, slab.extent(0));
          buffer += slab.extent(0);
        });
      }
    };
    const auto count = static_cast<int>(padded_.volume() / padded_.extent(axis) * layers * std::ssize(arrays));
    std::array<MPI_Request, 4> requests{MPI_REQUEST_NULL, MPI_REQUEST_NULL, MPI_REQUEST_NULL, MPI_REQUEST_NULL};
    for (int side = 0; side < 2; ++side) {
      if (peers[side] == MPI_PROC_NULL) continue;
      for (auto* buffer : {&incoming_[side], &outgoing_[side]})
        buffer->resize(std::max<std::size_t>(buffer->size(), count));
      check_mpi(
          MPI_Irecv(incoming_[side].data(), count, MPI_DOUBLE, peers[side], 1 - side, team_.comm(), &requests[side]),
          "MPI_Irecv");
      each_row(side == 0 ? owned_.low[axis] : owned_.high[axis] - layers, outgoing_[side].data(),
               [](const double* row, double* buffer, Index length) { std::copy_n(row, length, buffer); });
      check_mpi(
          MPI_Isend(outgoing_[side].data(), count, MPI_DOUBLE, peers[side], side, team_.comm(), &requests[2 + side]),
          "MPI_Isend");
      ++traffic().messages;
      traffic().bytes += count * static_cast<std::int64_t>(sizeof(double));
    }
    check_mpi(MPI_Waitall(requests.size(), requests.data(), MPI_STATUSES_IGNORE), "MPI_Waitall");
    for (int side = 0; side < 2; ++side) {
      if (peers[side] == MPI_PROC_NULL) continue;
      each_row(side == 0 ? owned_.low[axis] - layers : owned_.high[axis], incoming_[side].data(),
               [](double* row, const double* buffer, Index length) { std::copy_n(buffer, length, row); });
    }
  }
}

std::vector<double> fetch(const Partition& partition, const double* owned_values, const Box& wanted, const Cell& stride,
                          const Cell& low) {
  const Team& team = partition.team();
  std::vector<Box> requests(team.size());
  check_mpi(MPI_Allgather(&wanted, sizeof(Box), MPI_BYTE, requests.data(), sizeof(Box), MPI_BYTE, team.comm()),
            "MPI_Allgather");
  const auto samples_of = [&](int rank) {
    Box box = partition.owned_by(rank);
    for (int axis = 0; axis < 3; ++axis) {
      for (Index* bound : {&box.low[axis], &box.high[axis]})
        *bound = (std::max<Index>(*bound - low[axis], 0) + stride[axis] - 1) / stride[axis];
    }
    return box;
  };
  std::vector<double> outgoing;
  std::vector<int> sent(team.size()), sent_from(team.size()), received(team.size()), received_at(team.size());
  for (int rank = 0; rank < team.size(); ++rank) {
    sent_from[rank] = static_cast<int>(outgoing.size());
    samples_of(team.rank()).overlap(requests[rank]).for_each([&](const Cell& i) {
      outgoing.push_back(owned_values[partition.owned().offset(
          {low[0] + stride[0] * i[0], low[1] + stride[1] * i[1], low[2] + stride[2] * i[2]})]);
    });
    sent[rank] = static_cast<int>(outgoing.size()) - sent_from[rank];
    received[rank] = static_cast<int>(samples_of(rank).overlap(wanted).volume());
    received_at[rank] = rank > 0 ? received_at[rank - 1] + received[rank - 1] : 0;
  }
  std::vector<double> incoming(wanted.volume()), values(wanted.volume());
  check_mpi(MPI_Alltoallv(outgoing.data(), sent.data(), sent_from.data(), MPI_DOUBLE, incoming.data(), received.data(),
                          received_at.data(), MPI_DOUBLE, team.comm()),
            "MPI_Alltoallv");
  auto next = incoming.begin();
  for (int rank = 0; rank < team.size(); ++rank) {
    samples_of(rank).overlap(wanted).for_each([&](const Cell& i) { values[wanted.offset(i)] = *next++; });
  }
  return values;
}

}  // namespace ecotone
