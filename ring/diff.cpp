#include "ring/diff.h"

#include <algorithm>
#include <cstdint>

#include "ring/domains.h"

namespace bacos::ring {
namespace {

std::size_t row_length(const Table& table, std::size_t row) {
  return row < table.size() ? table[row].size() : 0;
}

DeviceId entry_or_none(const Table& table, std::size_t row, Partition partition) {
  return partition < row_length(table, row) ? table[row][partition] : kNoDevice;
}

std::size_t longest_row(const Table& one, const Table& other) {
  std::size_t length = 0;
  for (const Row& row : one) length = std::max(length, row.size());
  for (const Row& row : other) length = std::max(length, row.size());
  return length;
}

// Without __restrict, a store of a byte might change the rows, and the loop would stay scalar.
void count_differences(const DeviceId* one, const DeviceId* other, std::size_t length,
                       std::uint8_t* __restrict counts) {
  for (std::size_t at = 0; at < length; ++at) counts[at] += one[at] != other[at] ? 1 : 0;
}

}  // namespace

Diff diff(const Table& before, const Table& after) {
  Diff result;
  const std::size_t partitions = longest_row(before, after);
  std::vector<std::uint8_t> moved(partitions);
  std::vector<std::uint8_t> resized(partitions);
  for (std::size_t row = 0; row < std::max(before.size(), after.size()); ++row) {
    const std::size_t old_length = row_length(before, row);
    const std::size_t new_length = row_length(after, row);
    const std::size_t common = std::min(old_length, new_length);
    result.replicas_added += new_length - common;
    result.replicas_dropped += old_length - common;
    std::fill(resized.data() + common, resized.data() + std::max(old_length, new_length), 1);
    if (common > 0) count_differences(before[row].data(), after[row].data(), common, moved.data());
  }
  // Narrow sums in loops of their own, which the compiler can vectorise.
  std::uint32_t moves = 0;
  std::uint32_t unchanged = 0;
  std::uint8_t most = 0;
  for (const std::uint8_t count : moved) moves += count;
  for (const std::uint8_t count : moved) most = count > most ? count : most;
  for (std::size_t at = 0; at < partitions; ++at)
    unchanged += (moved[at] | resized[at]) == 0 ? 1 : 0;
  result.replicas_moved = moves;
  result.partitions_changed = partitions - unchanged;
  result.most_moved_in_one_partition = most;
  return result;
}

std::vector<Move> moves_between(const Table& before, const Table& after) {
  std::vector<Move> moves;
  const std::size_t rows = std::max(before.size(), after.size());
  const std::size_t partitions = longest_row(before, after);
  for (Partition partition = 0; partition < partitions; ++partition) {
    for (std::size_t row = 0; row < rows; ++row) {
      const DeviceId from = entry_or_none(before, row, partition);
      const DeviceId to = entry_or_none(after, row, partition);
      if (from != to) moves.push_back({partition, static_cast<std::uint16_t>(row), from, to});
    }
  }
  return moves;
}

std::size_t partitions_losing_domains(const Ring& before, const Ring& after) {
  const Domains old_domains(before.devices);
  const Domains new_domains(after.devices);
  std::size_t losing = 0;
  for (Partition partition = 0; partition < before.partition_count(); ++partition) {
    const DomainCount now = new_domains.count(after.table, partition);
    if (!now.at_least(old_domains.count(before.table, partition))) ++losing;
  }
  return losing;
}

}  // namespace bacos::ring
