#include "daemon/decide/moves/measuring.h"

namespace bacos::daemon {
namespace {

constexpr double kRetryFailedFioSeconds = 300;
constexpr double kRetryDoubtfulFioSeconds = 6 * 3600;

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
