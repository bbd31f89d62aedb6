#include "daemon/decide/rings/read_steering.h"

#include <fmt/core.h>
#include <fmt/format.h>

#include <cmath>

#include "base/digest.h"
#include "base/json.h"
#include "daemon/situation/conditions.h"
#include "planner/formats/read_weights_file.h"
#include "planner/model/steering.h"

namespace bacos::daemon {
namespace {

constexpr planner::Workload kWorkloadWithoutTraffic{.clients = 10, .read_share = 0.8};

// Slow, unmounted, dead, or still being filled.
std::set<ring::DeviceId> devices_to_avoid(const RingSituation& ring, const ring::Ring& live) {
  std::set<ring::DeviceId> avoid;
  for (const auto& [id, replicas] : ring.memory().transit.incoming) avoid.insert(id);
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

// Returns whether the weights are new.
bool update_read_weights(RingDraft& ring) {
  Steering& steering = ring.memory().steering;
  const auto weighed = ring.finished<job::WeighReads>();
  if (weighed) steering = {weighed->request.inputs, weighed->result};

  const classifier::TrafficRates traffic = ring.observed().traffic.last_window(ring.id().policy);
  const planner::Workload workload =
      traffic.requests_per_second > 0 ? planner_workload(traffic) : kWorkloadWithoutTraffic;
  std::set<ring::DeviceId> avoid = devices_to_avoid(ring, ring.state().live_ring->ring);
  const HeatLog* heat = heat_of(ring);
  // Coarse, so that noise in the workload costs no computation.
  std::string inputs =
      fmt::format("{} {} {} {} {} {:.0f} {:.0f} {:.0f}", ring.state().live_ring.id(),
                  heat != nullptr ? heat->version() : 0, ring.observed().knowledge_version,
                  ring.all.facts.config_version, fmt::join(avoid, ","), 20 * workload.read_share,
                  std::log2(workload.clients), std::log2(workload.object_bytes));
  if (inputs != steering.inputs)
    ring.start(job::WeighReads{workload, std::move(avoid), std::move(inputs)});
  return weighed.has_value();
}

// Not before every ring has its weights, or a new leader would take some away for a moment.
void write_read_weights(Draft& draft) {
  std::map<int, planner::ReadWeights> weights;
  for (const RingSituation& ring : known_rings(draft.all)) {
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
    for (RingDraft& ring : known_rings(draft)) ring.memory().steering = {};
    draft.all.memory.read_weights = {};
    return;
  }
  bool changed = false;
  for (RingDraft& ring : known_rings(draft)) {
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
