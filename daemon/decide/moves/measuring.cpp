#include "daemon/decide/moves/measuring.h"

#include <algorithm>

namespace bacos::daemon {
namespace {

constexpr double kRetryFailedFioSeconds = 300;
constexpr double kRetryDoubtfulFioSeconds = 6 * 3600;
constexpr std::size_t kNodesPerMeasuringNode = 10;

std::set<DiskKey> unrated_disks(const Situation& all) {
  std::set<DiskKey> disks;
  for (const RingSituation& ring : balanced_rings(all)) {
    const StoredBuilder& current = ring.current();
    for (const std::optional<ring::Device>& device : current.builder.devices) {
      if (!device || !all.needs_measuring(key_of(*device))) continue;
      const Order* order = all.state.find_order(key_of(*device));
      const auto wish = ring.state().wishes.find(key_of(*device));
      const bool wanted = order != nullptr
                              ? order->kind == OrderKind::kJoin
                              : device->weight > 0 || current.replicas[device->id] > 0 ||
                                    (wish != ring.state().wishes.end() && wish->second.weight > 0);
      if (wanted) disks.insert(key_of(*device));
    }
  }
  return disks;
}

// fio slows a disk's clients, and they slow fio. Unless the cluster is known to be idle, a tenth of
// the nodes measure at a time, always the first ones, so that each goes on until it is done.
void take_turns(std::set<DiskKey>& disks, const Situation& all) {
  const Observation& observed = all.observed();
  if (observed.windows > 0 && observed.traffic.recent(std::nullopt).requests_per_second == 0)
    return;
  const std::size_t most = std::max<std::size_t>(1, observed.nodes.size() / kNodesPerMeasuringNode);
  std::set<std::string> hosts;
  std::erase_if(disks, [&](const DiskKey& disk) {
    if (hosts.size() < most) hosts.insert(disk.host);
    return !hosts.contains(disk.host);
  });
}

}  // namespace

void measure_new_disks(Draft& draft) {
  Measuring& measuring = draft.all.memory.measuring;
  const Config& config = draft.all.config();
  const Observation& observed = draft.all.observed();
  const double now_s = draft.all.facts.now.steady_s;
  if (const auto job = draft.finished<job::MeasureDisks>()) {
    for (const auto& [disk, error] : job->result) {
      measuring.setbacks[disk] = {
          error, now_s + (error.empty() ? kRetryDoubtfulFioSeconds : kRetryFailedFioSeconds)};
    }
  }
  if (!config.classify.automatic || !config.agents.enabled ||
      measuring.asked_cycle == observed.cycle) {
    return;
  }
  std::erase_if(measuring.setbacks,
                [&](const auto& setback) { return !draft.all.needs_measuring(setback.first); });
  std::set<DiskKey> disks = unrated_disks(draft.all);
  std::erase_if(disks, [&](const DiskKey& disk) {
    return !observed.is_mounted(disk) ||
           (measuring.setbacks.contains(disk) && now_s < measuring.setbacks.at(disk).again_s);
  });
  take_turns(disks, draft.all);
  if (disks.empty() || draft.start(job::MeasureDisks{std::move(disks)}))
    measuring.asked_cycle = observed.cycle;
}

void share_measurements(Draft& draft) {
  const Blob<Unparsed>& own = draft.all.observed().measurements;
  // An observation from before the last change of leader may lack what that leader shared.
  if (!own.empty() && draft.all.observed().cycle > draft.all.memory.first_cycle)
    draft.all.state.measurements = own;
}

}  // namespace bacos::daemon
