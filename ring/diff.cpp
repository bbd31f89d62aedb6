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

}  // namespace

Diff diff(const Table& before, const Table& after) {
  Diff result;
  std::vector<std::uint8_t> moved(longest_row(before, after));
  std::vector<bool> resized(moved.size());
  for (std::size_t row = 0; row < std::max(before.size(), after.size()); ++row) {
    const std::size_t old_length = row_length(before, row);
    const std::size_t new_length = row_length(after, row);
    const std::size_t common = std::min(old_length, new_length);
    result.replicas_added += new_length - common;
    result.replicas_dropped += old_length - common;
    for (std::size_t at = common; at < std::max(old_length, new_length); ++at) resized[at] = true;
    if (common == 0) continue;
    const DeviceId* old_row = before[row].data();
    const DeviceId* new_row = after[row].data();
    std::uint8_t* counts = moved.data();
    for (std::size_t at = 0; at < common; ++at) {
      counts[at] += static_cast<std::uint8_t>(old_row[at] != new_row[at]);
    }
  }
  const bool any_resized = result.replicas_added + result.replicas_dropped > 0;
  for (std::size_t at = 0; at < moved.size(); ++at) {
    const std::size_t count = moved[at];
    result.replicas_moved += count;
    result.partitions_changed +=
        static_cast<std::size_t>((any_resized && resized[at]) || count > 0);
    result.most_moved_in_one_partition = std::max(result.most_moved_in_one_partition, count);
  }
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
