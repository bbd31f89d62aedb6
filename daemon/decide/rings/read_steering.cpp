#include "daemon/decide/rings/read_steering.h"

#include <fmt/core.h>
#include <fmt/ranges.h>

#include <cmath>

#include "base/digest.h"
#include "base/json.h"
#include "daemon/situation/conditions.h"
#include "planner/formats/read_weights_file.h"
#include "planner/model/steering.h"

namespace bacos::daemon {
namespace {

constexpr planner::Workload kWorkloadWithoutTraffic{.clients = 10, .read_share = 0.8};

// Slow, unmounted or dead.
std::set<ring::DeviceId> devices_to_avoid(const RingSituation& ring, const ring::Ring& live) {
  std::set<ring::DeviceId> avoid;
  for (const std::optional<ring::Device>& device : live.devices) {
    if (!device) continue;
    const DiskKey key = key_of(*device);
    const DiskStatus* status = ring.observed().disk(key);
    if (ring.is_dead(*device) || ring.observed().slow_disks.contains(key) ||
        (status != nullptr && !status->mounted)) {
      avoid.insert(device->id);
    }
  }
  return avoid;
}

// Of each device's replicas, the share that has not arrived. Coarse, since each change is sent to
// every proxy.
std::map<ring::DeviceId, double> missing_shares(const RingSituation& ring) {
  constexpr double kSteps = 10;
  const std::vector<std::size_t>& replicas = ring.state().live_ring->replicas;
  std::map<ring::DeviceId, double> shares;
  for (const auto& [id, missing] : ring.memory().transit.probing.awaited->incoming()) {
    const double share =
        static_cast<double>(missing) / static_cast<double>(std::max(missing, replicas[id]));
    if (const double coarse = std::round(kSteps * share) / kSteps; coarse > 0) shares[id] = coarse;
  }
  return shares;
}

// A read that finds no data costs a second try, so a disk is spared as far as that may happen.
planner::ReadWeights sparing(planner::ReadWeights weights,
                             const std::map<ring::DeviceId, double>& missing) {
  constexpr double kLeastShare = 1e-6;
  for (const auto& [id, share] : missing)
    weights.try_emplace(id, 1).first->second *= std::max(1 - share, kLeastShare);
  return weights;
}

void weigh_reads_if_needed(RingDraft& ring) {
  const classifier::TrafficRates traffic = ring.observed().traffic.last_window(ring.id().policy);
  const planner::Workload workload =
      traffic.requests_per_second > 0 ? planner_workload(traffic) : kWorkloadWithoutTraffic;
  std::set<ring::DeviceId> avoid = devices_to_avoid(ring, ring.state().live_ring->ring);
  const HeatLog* heat = heat_of(ring);
  // Coarse, so that noise in the workload costs no computation.
  std::string inputs =
      fmt::format("{} {} {} {} {} {:.0f} {:.0f} {:.0f}", ring.state().live_ring.id(),
                  heat != nullptr ? heat->version() : 0, ring.observed().knowledge_version,
                  ring.all.facts.config_version, avoid, 20 * workload.read_share,
                  std::log2(workload.clients), std::log2(workload.object_bytes));
  if (inputs != ring.memory().steering.inputs)
    ring.start(job::WeighReads{workload, std::move(avoid), std::move(inputs)});
}

// Returns whether the weights are new.
bool update_read_weights(RingDraft& ring) {
  Steering& steering = ring.memory().steering;
  const auto weighed = ring.finished<job::WeighReads>();
  if (weighed) {
    steering.inputs = weighed->request.inputs;
    steering.once_arrived = weighed->result;
  }
  weigh_reads_if_needed(ring);
  std::map<ring::DeviceId, double> missing = missing_shares(ring);
  if (!steering.once_arrived || (!weighed && missing == steering.missing)) return false;
  steering.missing = std::move(missing);
  steering.weights =
      std::make_shared<planner::ReadWeights>(sparing(*steering.once_arrived, steering.missing));
  return true;
}

// Not before every ring has its weights, or a new leader would take some away for a moment.
void write_read_weights(Draft& draft) {
  std::map<int, planner::ReadWeights> weights;
  for (const RingSituation& ring : balanced_rings(draft.all)) {
    if (ring.state().live_ring.empty()) continue;
    if (ring.memory().steering.inputs.empty()) return;
    weights[ring.id().policy] = *ring.memory().steering.weights;
  }
  auto document = std::make_shared<std::string>(dump_json(planner::read_weights_document(weights)));
  ReadWeightsFile& file = draft.all.memory.read_weights;
  if (!file.document || *file.document != *document) file = {document, md5_hex(*document)};
}

void send_read_weights(Draft& draft) {
  ReadWeightsFile& file = draft.all.memory.read_weights;
  const Observation& observed = draft.all.observed();
  if (!file.document || file.sent_cycle == observed.cycle) return;
  job::PublishReadWeights job;
  for (const std::string& proxy : draft.all.config().proxies) {
    const std::optional<std::string>& held = observed.node(proxy).read_weights_md5;
    if (held && *held != file.md5) job.hosts.push_back(proxy);
  }
  if (job.hosts.empty() || draft.start(std::move(job))) file.sent_cycle = observed.cycle;
}

}  // namespace

void steer_reads(Draft& draft) {
  if (!draft.all.config().balance.limits.read_steering) {
    for (RingDraft& ring : balanced_rings(draft)) ring.memory().steering = {};
    draft.all.memory.read_weights = {};
    return;
  }
  bool changed = false;
  for (RingDraft& ring : balanced_rings(draft)) {
    if (!ring.state().live_ring.empty()) changed |= update_read_weights(ring);
  }
  if (changed) write_read_weights(draft);
  send_read_weights(draft);
}

bool read_weights_are_on_their_way(const RingDraft& ring) {
  const bool are_for_live_ring =
      ring.memory().steering.inputs.starts_with(ring.state().live_ring.id());
  return (!are_for_live_ring && ring.is_running<job::WeighReads>()) ||
         ring.draft.is_running<job::PublishReadWeights>();
}

}  // namespace bacos::daemon
