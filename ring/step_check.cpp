#include "ring/step_check.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "ring/check.h"
#include "ring/diff.h"
#include "ring/domains.h"

namespace bacos::ring {

std::optional<std::string> why_unsafe_step(const Builder& current, const Builder& next,
                                           const std::set<DeviceId>& dead, bool may_lose_domains) {
  if (const auto found = faults(next); !found.empty()) return found.front();
  if (next.part_power != current.part_power ||
      entry_count(next.table) != entry_count(current.table)) {
    return "it changes the ring's shape";
  }
  const Domains domains(current.devices);
  std::optional<Partition> last_moved;
  for (const Move& move : moves_between(current.table, next.table)) {
    const auto about = [&](const char* danger) {
      return fmt::format("partition {} {}", move.partition, danger);
    };
    if (std::exchange(last_moved, move.partition) == move.partition) return about("moves twice");
    if (current.find_device(move.to) == nullptr || dead.contains(move.to)) {
      return about("moves to a dead or unknown disk");
    }
    if (dead.contains(move.from)) continue;
    if (std::ranges::any_of(replicas_of(current.table, move.partition),
                            [&](DeviceId id) { return dead.contains(id); })) {
      return about("moves a live replica while another is dead");
    }
    if (!may_lose_domains && !domains.count(next.table, move.partition)
                                  .at_least(domains.count(current.table, move.partition))) {
      return about("loses a failure domain");
    }
  }
  return std::nullopt;
}

}  // namespace bacos::ring
