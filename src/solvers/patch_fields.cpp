#include "solvers/patch_fields.hpp"

#include <numeric>
#include <set>

#include "petsc/packing.hpp"

namespace ecotone {
namespace {

/// Gives each rank what the others have for it, in no particular order.
std::vector<double> exchange(const Team& team, const std::vector<std::vector<double>>& by_rank) {
  std::vector<int> sent(team.size()), received(team.size()), sent_from(team.size()), received_at(team.size());
  std::vector<double> outgoing;
  for (int rank = 0; rank < team.size(); ++rank) {
    sent_from[rank] = static_cast<int>(outgoing.size());
    sent[rank] = static_cast<int>(by_rank[rank].size());
    outgoing.insert(outgoing.end(), by_rank[rank].begin(), by_rank[rank].end());
  }
  check_mpi(MPI_Alltoall(sent.data(), 1, MPI_INT, received.data(), 1, MPI_INT, team.comm()), "MPI_Alltoall");
  std::exclusive_scan(received.begin(), received.end(), received_at.begin(), 0);
  std::vector<double> incoming(received_at.back() + received.back());
  check_mpi(MPI_Alltoallv(outgoing.data(), sent.data(), sent_from.data(), MPI_DOUBLE, incoming.data(), received.data(),
                          received_at.data(), MPI_DOUBLE, team.comm()),
            "MPI_Alltoallv");
  return incoming;
}

/// Each piece of a row goes to the rank that owns it, as its offset there, its length, and its values.
void deliver(const Partition& partition, const std::vector<Box>& rows, const double* values, std::span<double> owned) {
  const Team& team = partition.team();
  std::vector<std::vector<double>> by_rank(team.size());
  std::vector<Box> blocks;
  blocks.reserve(team.size());
  for (int rank = 0; rank < team.size(); ++rank) blocks.push_back(partition.owned_by(rank));
  for (const Box& row : rows) {
    for (int rank = 0; rank < team.size(); ++rank) {
      const Box piece = row.overlap(blocks[rank]);
      if (piece.volume() == 0) continue;
      const double* first = values + row.offset(piece.low);
      std::vector<double>& message = by_rank[rank];
      message.push_back(static_cast<double>(blocks[rank].offset(piece.low)));
      message.push_back(static_cast<double>(piece.volume()));
      message.insert(message.end(), first, first + piece.volume());
    }
    values += row.volume();
  }
  const std::vector<double> incoming = exchange(team, by_rank);
  for (auto next = incoming.begin(); next != incoming.end();) {
    const auto offset = static_cast<Index>(*next++), length = static_cast<Index>(*next++);
    std::copy_n(next, length, owned.begin() + offset);
    next += length;
  }
}

}  // namespace

void PatchFields::add(const std::string& name, const Region& region, const Cell& corner,
                      std::span<const double> packed) {
  Values& values = fields_[name];
  if (packed.empty()) return;
  for (const Span& span : region.spans) {
    const Cell low{span.start[0] + corner[0], span.start[1] + corner[1], span.start[2] + corner[2]};
    values.rows.push_back({low, {low[0] + span.length, low[1] + 1, low[2] + 1}});
  }
  values.packed.insert(values.packed.end(), packed.begin(), packed.end());
}

Words PatchFields::all_names(const Team& team) const {
  Words own;
  for (const auto& entry : fields_) own.push_back(entry.first);
  std::set<std::string> others;
  for (int rank = 0; rank < team.size(); ++rank) {
    for (std::string& name : unpacked<Words>(team.broadcast(packed(own), rank))) others.insert(std::move(name));
  }
  Words names = leading_;
  for (const std::string& name : leading_) others.erase(name);
  names.insert(names.end(), others.begin(), others.end());
  return names;
}

void PatchFields::send(const Team& team, const std::vector<PatchSite>& sites, const FieldSink& sink) {
  for (std::size_t k = team.rank(); k < sites.size() && sites.size() > 1; k += team.size()) {
    Values& numbers = fields_["patch number"];
    numbers.rows.insert(numbers.rows.end(), sites[k].rows.begin(), sites[k].rows.end());
    numbers.packed.insert(numbers.packed.end(), sites[k].cells, static_cast<double>(k + 1));
  }
  const Words names = all_names(team);
  const Specification shape = shape_alone(whole_);
  const Problem problem(team, shape);
  Fields fields(static_cast<int>(names.size()), problem.partition().owned().volume());
  const Values none;
  for (int k = 0; k < fields.species(); ++k) {
    const Values& values = fields_.contains(names[k]) ? fields_.at(names[k]) : none;
    deliver(problem.partition(), values.rows, values.packed.data(), fields[k]);
  }
  sink(problem, names, fields);
}

}  // namespace ecotone
