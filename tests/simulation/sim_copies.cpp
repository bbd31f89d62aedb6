// Copies that take time: the agents' movers, and passes that go partition by partition.
#include <algorithm>

#include "tests/simulation/sim_swift.h"

namespace bacos::simulation {
namespace {

constexpr double kShareOfACopyToCheckIt = 0.05;

}  // namespace

swift::Answer<std::vector<agent::CopyReport>> SimSwift::order_copies(
    const std::string& host, const agent::CopyOrders& orders, std::uint64_t fence) {
  SimNode& node = nodes.at(host);
  if (node.down || !node.has_mover || fence < node.fence) return {.error = "refused"};
  node.fence = fence;
  node.copy_lease_end_s = now_s_ + orders.lease_seconds;
  std::vector<SimCopy> earlier = std::exchange(node.copies, {});
  std::vector<agent::CopyReport> reports;
  for (const agent::CopyRun& run : orders.runs) {
    if (run.partitions.empty()) throw Violation{"a copy has no partitions"};
    const auto known =
        std::ranges::find(earlier, run.id, [](const SimCopy& copy) { return copy.run.id; });
    SimCopy copy = known != earlier.end() ? *known : SimCopy{run, fence, {run.id}};
    if (known == earlier.end()) {
      copy.policy = number_of(*swift::ring_named(run.ring));
      copy.ring = node.files.at(copy.policy);
      if (copy.ring->md5 != run.ring_md5) copy.report = {run.id, true, 0, "another ring"};
    }
    copy.run.share = run.share;
    reports.push_back(copy.report);
    node.copies.push_back(std::move(copy));
  }
  return {.value = reports};
}

// The primary that would be sent most of a replica, if any.
SimDisk* SimSwift::receiver_of(const SimDisk& disk, const ring::Ring& ring, int policy,
                               ring::Partition partition) {
  if (!holds({disk.spec.host, disk.spec.name}, policy, partition)) return nullptr;
  for (std::size_t row = 0; row < ring.table.size(); ++row) {
    SimDisk& primary = disk_of(*ring.devices[ring.table[row][partition]]);
    if (is_up(primary) && !held(ring, policy, partition, row).test(0)) return &primary;
  }
  return nullptr;
}

void SimSwift::replicate(SimDisk& disk, const ring::Ring& ring, int policy,
                         ring::Partition partition) {
  for (auto slot = disk.slots.lower_bound({policy, partition});
       slot != disk.slots.end() && slot->first < Slot{policy, partition + 1};) {
    bool is_primary = false;
    const bool done = push(disk, ring, slot->first, slot->second, is_primary);
    disk.has_work |= !done;
    slot = done && !is_primary ? disk.slots.erase(slot) : std::next(slot);
  }
}

// Copies that meet on a disk share its time.
void SimSwift::advance_copies(double seconds) {
  std::vector<std::pair<SimCopy*, SimDisk*>> running;
  std::map<const SimDisk*, double> busy;
  const auto next_receiver = [&](const SimCopy& copy, const SimDisk& disk) {
    return receiver_of(disk, copy.ring->ring, copy.policy, copy.run.partitions[copy.done]);
  };
  for (auto& [host, node] : nodes) {
    for (SimCopy& copy : node.copies) {
      if (copy.report.ended) continue;
      SimDisk& disk = disks.at({host, copy.run.disk});
      if (now_s_ > node.copy_lease_end_s || node.fence > copy.fence || !is_up(disk) ||
          chaos_.strikes("copy killed", chaos_.rates.killed_copy)) {
        copy.report = {copy.run.id, true, 0, "it was ended"};
        continue;
      }
      running.emplace_back(&copy, &disk);
      busy[&disk] += copy.run.share;
      if (const SimDisk* receiver = next_receiver(copy, disk)) busy[receiver] += copy.run.share;
    }
  }
  copy_load = 0;
  for (const auto& [disk, load] : busy) copy_load = std::max(copy_load, load);
  for (auto [copy, disk] : running) {
    const SimDisk* first = next_receiver(*copy, *disk);
    const double crowd = std::max({1.0, busy[disk], first != nullptr ? busy[first] : 0});
    copy->earned_seconds += seconds * copy->run.share / crowd;
    // As in Swift, a new ring ends it, and its end proves nothing.
    const bool gives_up =
        disk->replication_stuck ||
        nodes.at(disk->spec.host).loaded.at(copy->policy)->ring.version > copy->ring->ring.version;
    for (; copy->done < copy->run.partitions.size() && !gives_up; ++copy->done) {
      const double cost_seconds =
          topology_.copy_seconds *
          (next_receiver(*copy, *disk) != nullptr ? 1 : kShareOfACopyToCheckIt);
      if (copy->earned_seconds < cost_seconds) break;
      copy->earned_seconds -= cost_seconds;
      copy->report.worked_seconds += cost_seconds * crowd;
      replicate(*disk, copy->ring->ring, copy->policy, copy->run.partitions[copy->done]);
      ++chaos_.counts["partition copied by the mover"];
    }
    copy->report.ended = gives_up || copy->done == copy->run.partitions.size();
    // Recon takes it for a whole pass.
    if (copy->report.ended && copy->policy < 0)
      nodes.at(disk->spec.host).database_passes[copy->policy] = {.started_s = now_s_ - seconds};
  }
}

// It visits each of its partitions in a random order, and stays for as long as a copy takes.
void SimSwift::advance_timed_pass(SimDisk& disk, double seconds) {
  if (!is_up(disk) || disk.replication_stuck) return;
  SimNode& node = nodes.at(disk.spec.host);
  if (disk.pass_left.empty()) {
    if (!std::exchange(disk.has_work, false)) return;
    for (const auto& [slot, objects] : disk.slots) {
      disk.pass_left.push_back(slot);
      std::swap(disk.pass_left.back(), disk.pass_left[chaos_.below(disk.pass_left.size())]);
    }
    ++node.passes;
  }
  for (disk.earned_seconds += seconds; !disk.pass_left.empty(); disk.pass_left.pop_back()) {
    const Slot& slot = disk.pass_left.back();
    const ring::Ring& ring = node.loaded.at(slot.policy)->ring;
    const bool sends = receiver_of(disk, ring, slot.policy, slot.partition) != nullptr;
    const double cost_seconds =
        topology_.pass_seconds / static_cast<double>(disk.slots.size() + 1) +
        (sends ? topology_.copy_seconds : 0);
    if (disk.earned_seconds < cost_seconds) return;
    disk.earned_seconds -= cost_seconds;
    replicate(disk, ring, slot.policy, slot.partition);
  }
  disk.earned_seconds = 0;
}

}  // namespace bacos::simulation
