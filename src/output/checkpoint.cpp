#include "output/checkpoint.hpp"

#include <bit>
#include <nlohmann/json.hpp>

#include "output/grid_file.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

const std::string folder = "checkpoints/";

std::string dataset_name(std::size_t level, int species) {
  return fmt::format("difference{}_species{}", level, species);
}

/// A sum of hashes of each value with its place, so that any split of the grid gives the same. It keeps 52 bits.
double field_checksum(const Partition& partition, std::span<const Fields> history) {
  const Box &owned = partition.owned(), all = partition.grid().all();
  std::uint64_t sum = 0, salt = 0;
  for (const Fields& fields : history) {
    for (int s = 0; s < fields.species(); ++s, salt += all.volume()) {
      owned.for_each_row([&](const Cell& row) {
        const double* values = &fields[s][owned.offset(row)];
        const std::uint64_t first = salt + all.offset(row);
        for (Index i = 0; i < owned.extent(0); ++i) {  // the SplitMix64 finaliser
          std::uint64_t bits = std::bit_cast<std::uint64_t>(values[i]) + (first + i) * 0x9E3779B97F4A7C15U;
          bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
          bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
          sum += bits ^ (bits >> 31U);
        }
      });
    }
  }
  MPI_Allreduce(MPI_IN_PLACE, &sum, 1, MPI_UINT64_T, MPI_SUM, partition.team().comm());
  return static_cast<double>(sum >> 12U);
}

double list_checksum(const std::vector<double>& list) {
  return static_cast<double>(
      std::stoull(checksum({reinterpret_cast<const char*>(list.data()), list.size() * sizeof(double)}), nullptr, 16) >>
      12U);
}

CheckpointHeader read_header(const std::filesystem::path& path) {
  const hdf5::File file = hdf5::File::open(path);
  const std::string text = file.read_text("header");
  if (file.read_text("header_checksum") != checksum(text)) refuse("damaged");
  const auto document = nlohmann::json::parse(text);
  CheckpointHeader header{document.at("numbers"), {}, document.at("identity")};
  header.numbers["format_version"] = file.attribute("/", "format_version").value_or(0);
  for (const auto& [name, sum] : document.at("lists").items()) {
    header.lists[name] = file.read_all(name);
    if (list_checksum(header.lists[name]) != sum.get<double>()) refuse("damaged");
  }
  return header;
}

}  // namespace

std::string checksum(std::string_view bytes) {
  std::uint64_t hash = 0xCBF29CE484222325U;
  for (const unsigned char byte : bytes) hash = (hash ^ byte) * 0x100000001B3U;
  return fmt::format("{:016x}", hash);
}

bool is_checkpoint(const std::string& name) {
  return name.starts_with(folder) && name.ends_with(".h5") &&
         parse_number(name.substr(folder.size(), name.size() - folder.size() - 3));
}

Words list_checkpoints(const ResultDirectory& directory) {
  Words names = directory.files(is_checkpoint);
  std::sort(names.begin(), names.end(),
            [](const std::string& a, const std::string& b) { return std::pair(a.size(), a) > std::pair(b.size(), b); });
  return names;
}

void write_checkpoint(ResultDirectory& directory, const Partition& partition, const CheckpointHeader& header,
                      std::span<const Fields> history) {
  const Words earlier = list_checkpoints(directory);
  const std::string name =
      fmt::format("{}{:06}.h5", folder, earlier.empty() ? 0 : std::stoll(earlier[0].substr(folder.size())) + 1);
  NamedFields fields;
  for (std::size_t level = 0; level < history.size(); ++level) {
    for (int s = 0; s < history[level].species(); ++s) fields.push_back({dataset_name(level, s), history[level][s]});
  }
  nlohmann::json document{
      {"numbers", header.numbers}, {"identity", header.identity}, {"lists", nlohmann::json::object()}};
  for (auto& number : document["numbers"])
    number = std::clamp(number.get<double>(), -1e308, 1e308);  // JSON has no infinity
  document["numbers"]["stored_levels"] = history.size();
  document["numbers"]["field_checksum"] = field_checksum(partition, history);
  for (const auto& [key, list] : header.lists) document["lists"][key] = list_checksum(list);
  const std::string text = document.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
  write_grid_file(
      partition, directory.claim(name), fields,
      [&](hdf5::File& file) {
        file.store_text("header", text);
        file.store_text("header_checksum", checksum(text));
        for (const auto& [key, list] : header.lists) file.store(key, list);
      },
      true);
  directory.remove([&](const std::string& other) {
    return is_checkpoint(other) && other != name && (earlier.empty() || other != earlier[0]);
  });
}

std::optional<CheckpointHeader> read_checkpoint_header(const Team& team, const std::filesystem::path& path) {
  CheckpointHeader header;
  try {
    team.together([&] { header = read_header(path); });
  } catch (const Error&) {
    return {};
  }
  if (header.numbers["format_version"] > format_version) {
    refuse("{} has format version {} and this Ecotone reads up to {}; use a newer release", path.string(),
           header.numbers["format_version"], format_version);
  }
  return header;
}

std::optional<std::vector<Fields>> read_checkpoint_history(const Partition& partition,
                                                           const std::filesystem::path& path,
                                                           const CheckpointHeader& header, int species) {
  std::vector<Fields> history;
  try {
    partition.team().together([&] {
      const hdf5::File file = hdf5::File::open(path);
      const auto [start, count] = hyperslab(partition.owned(), partition.grid().dimension);
      for (std::size_t level = 0; level < static_cast<std::size_t>(header.numbers.at("stored_levels")); ++level) {
        history.emplace_back(species, partition.owned().volume());
        for (int s = 0; s < species; ++s) file.read(dataset_name(level, s), start, count, history[level][s].data());
      }
    });
  } catch (const Error&) {
    return {};
  }
  if (field_checksum(partition, history) != header.numbers.at("field_checksum")) return {};
  return history;
}

}  // namespace ecotone
