#include "ring/ring.h"

#include <cmath>

namespace bacos::ring {

std::vector<DeviceId> replicas_of(const Table& table, Partition partition) {
  std::vector<DeviceId> replicas;
  replicas.reserve(table.size());
  for (const Row& row : table) {
    if (partition < row.size()) replicas.push_back(row[partition]);
  }
  return replicas;
}

std::size_t entry_count(const Table& table) {
  std::size_t count = 0;
  for (const Row& row : table) count += row.size();
  return count;
}

std::vector<std::size_t> row_lengths(int part_power, double replicas) {
  const double whole = std::floor(replicas);
  std::vector<std::size_t> lengths(static_cast<std::size_t>(whole), std::size_t{1} << part_power);
  const auto rest = static_cast<std::size_t>(std::ldexp(replicas - whole, part_power));
  if (rest > 0) lengths.push_back(rest);
  return lengths;
}

}  // namespace bacos::ring
