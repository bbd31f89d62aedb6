#include "daemon/situation/read_shares.h"

#include "planner/model/observed_reads.h"

namespace bacos::daemon {

bool has_disks_to_itself(const RingSituation& ring) {
  return ring.traffic().requests_per_second >
         0.95 * ring.observed().traffic.recent(std::nullopt).requests_per_second;
}

planner::ReadWeights read_weights_in_force(const RingSituation& ring,
                                           const planner::Conditions& conditions,
                                           const std::stop_token& stop) {
  const SeenDisks& seen = *ring.observed().seen;
  if (!seen.routed_live || !has_disks_to_itself(ring)) return *ring.memory().steering.weights;
  const ring::Builder& builder = ring.current().builder;
  std::map<ring::DeviceId, double> reads;
  for (const std::optional<ring::Device>& device : builder.devices) {
    const auto disk = device ? seen.disks.find(key_of(*device)) : seen.disks.end();
    if (disk != seen.disks.end()) reads[device->id] = disk->second.reads_per_second * seen.seconds;
  }
  return planner::weights_behind(builder, conditions, reads, stop);
}

}  // namespace bacos::daemon
