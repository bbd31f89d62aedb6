#include "daemon/situation/situation.h"

#include "planner/cluster/ring_plan.h"

namespace bacos::daemon {

bool Situation::telemetry_fresh() const {
  const double limit_seconds = config().rollout.stale_seconds;
  const std::optional<double> silent = observed().traffic.silent_seconds();
  return limit_seconds == 0 || (silent && *silent <= limit_seconds);
}

bool Situation::needs_measuring(const DiskKey& disk) const {
  if (!observed().ratings->has_measured(disk)) return true;
  const auto swapped = state.swapped_s.find(disk);
  return swapped != state.swapped_s.end() &&
         observed().ratings->find(disk)->time_s < swapped->second;
}

const planner::DescribedRing* RingSituation::described() const {
  const ClusterFileBlob& file = all.state.applied.file;
  return file.empty() ? nullptr : file->content.find_ring(id().name());
}

planner::Limits RingSituation::limits() const {
  const planner::Limits& configured = config().balance.limits;
  return described() != nullptr ? planner::limits_for(*described(), configured) : configured;
}

std::vector<BlobId> Situation::live_rings() const {
  std::vector<BlobId> ids;
  ids.reserve(state.rings.size());
  for (const auto& [id, ring] : state.rings) ids.push_back(ring.live_ring.id());
  return ids;
}

std::set<ring::DeviceId> RingSituation::dead_devices() const {
  std::set<ring::DeviceId> dead;
  for (const Order& order : all.state.orders) {
    if (order.kind != OrderKind::kEvacuate) continue;
    for (const ring::DeviceId device : current().devices_on(order.disk)) dead.insert(device);
  }
  return dead;
}

std::optional<std::string> RingSituation::why_untouchable() const {
  const FileSync& files = memory_.files;
  if (!files.problem.empty()) return files.problem;
  if (!files.compared || files.compared->component_of.empty()) return std::nullopt;
  return "the builder is part of the composite ring " + files.compared->component_of;
}

std::vector<RingSituation> known_rings(const Situation& all) {
  std::vector<RingSituation> rings;
  for (const PolicyConfig& policy : all.config().rings()) {
    if (!all.state.rings.at(policy.ring()).builder.empty()) rings.emplace_back(all, policy);
  }
  return rings;
}

std::vector<RingSituation> balanced_rings(const Situation& all) {
  std::vector<RingSituation> rings;
  for (const RingSituation& ring : known_rings(all)) {
    if (!ring.id().holds_databases()) rings.push_back(ring);
  }
  return rings;
}

}  // namespace bacos::daemon
