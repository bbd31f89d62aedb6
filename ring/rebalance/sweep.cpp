#include "ring/rebalance/destinations.h"
#include "ring/rebalance/solver.h"

namespace bacos::ring {
namespace {

// Walks the table in memory order, and offers the replicas that `is_chosen` picks to devices under
// their quota.
template <typename IsChosen>
void sweep_table(Placement& placement, Random& random, const IsChosen& is_chosen) {
  std::size_t excess = placement.total_excess();
  Destinations destinations(placement, random);
  const std::size_t partitions = placement.partition_count();
  const std::size_t start = random.below(partitions);
  for (std::size_t step = 0; step < partitions && excess > 0; ++step) {
    const auto partition = static_cast<Partition>((start + step) & (partitions - 1));
    const std::size_t rows = placement.row_count(partition);
    // Or the first rows would do all the moving.
    std::size_t row = random.below(rows);
    for (std::size_t left = rows; left > 0; --left, row = row + 1 == rows ? 0 : row + 1) {
      const DeviceId source = placement.table()[row][partition];
      if (!is_chosen(partition, row, source)) continue;
      placement.open(partition);
      const DeviceId device = destinations.draw(placement.lift(row));
      placement.put(row, device != kNoDevice ? device : source);
      if (device != kNoDevice) --excess;
    }
  }
}

}  // namespace

void redirect_moved_replicas(Placement& placement, Random& random) {
  if (placement.moves() == 0) return;
  sweep_table(placement, random, [&](Partition partition, std::size_t row, DeviceId source) {
    return !placement.is_original(row, partition) && placement.device_excess(source) > 0;
  });
}

void move_directly(Placement& placement, Random& random, int max_rounds) {
  // Each replica leaves with the chance that has its device shed the excess evenly over the table,
  // because handoffs are taken from neighbouring partitions.
  const Domains& domains = placement.domains();
  std::vector<int> unseen(domains.tiers().size());
  for (TierId tier = 0; tier < unseen.size(); ++tier) {
    unseen[tier] = placement.quota(tier).value + placement.excess(tier);
  }
  sweep_table(placement, random, [&](Partition partition, std::size_t, DeviceId source) {
    const TierId tier = domains.tier_of(source, kDevice);
    const auto lot = static_cast<int>(random.below(std::max(unseen[tier]--, 1)));
    return lot < placement.excess(tier) && placement.rounds(partition) < max_rounds;
  });
  sweep_table(placement, random, [&](Partition partition, std::size_t, DeviceId source) {
    return placement.device_excess(source) > 0 && placement.rounds(partition) < max_rounds;
  });
}

}  // namespace bacos::ring
