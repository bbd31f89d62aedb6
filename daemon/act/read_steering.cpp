#include "daemon/act/read_steering.h"

#include <fmt/format.h>

#include <cmath>

#include "base/digest.h"
#include "base/json.h"
#include "base/log.h"
#include "daemon/decide/conditions.h"
#include "planner/formats/read_weights_file.h"
#include "planner/model/steering.h"

namespace bacos::daemon {
namespace {

constexpr double kAvoidedWeightWithoutModel = 1e-6;
constexpr planner::Workload kWorkloadWithoutTraffic{.clients = 10, .read_share = 0.8};

// Slow, unmounted, dead, or still being filled.
std::set<ring::DeviceId> devices_to_avoid(const PolicyContext& context, const ring::Ring& live) {
  std::set<ring::DeviceId> avoid;
  for (const auto& [id, replicas] : context.memory().arrival.incoming()) avoid.insert(id);
  for (const std::optional<ring::Device>& device : live.devices) {
    if (!device) continue;
    const DiskKey key = key_of(*device);
    const DiskStatus* status = context.seen.disk(key);
    if (context.is_dead(*device) || context.seen.slow_disks().contains(key) ||
        (status != nullptr && !status->mounted)) {
      avoid.insert(device->id);
    }
  }
  return avoid;
}

void update_read_weights(const PolicyContext& context) {
  PolicyMemory& memory = context.memory();
  const ring::Ring& live = context.ledger.ring(context.state().live_ring).ring;
  const std::set<ring::DeviceId> avoid = devices_to_avoid(context, live);
  const classifier::TrafficRates seen = context.seen.workload().lasting(context.index(), 0).mean;
  const planner::Workload workload =
      seen.requests_per_second > 0 ? planner_workload(seen) : kWorkloadWithoutTraffic;
  const HeatLog* heat = heat_of(context);
  // Coarse, so that noise in the workload costs no computation.
  const std::string inputs =
      fmt::format("{} {} {} {} {:.0f} {:.0f} {:.0f}", context.state().live_ring,
                  heat != nullptr ? heat->version() : 0, context.seen.knowledge_version(),
                  fmt::join(avoid, ","), 20 * workload.read_share, std::log2(workload.clients),
                  std::log2(workload.object_bytes));
  if (inputs == memory.steered_for) return;

  planner::ReadWeights weights;
  if (why_unmeasured(context) || live.table != context.current().builder.table) {
    for (const ring::DeviceId id : avoid) weights[id] = kAvoidedWeightWithoutModel;
  } else {
    weights = planner::best_read_weights(live, observed_conditions(context, workload), avoid);
  }
  memory.report.read_weights = std::move(weights);
  memory.steered_for = inputs;
}

}  // namespace

void steer_reads(const Context& context) {
  if (!context.config.balance.limits.read_steering) return;
  std::map<int, planner::ReadWeights> weights;
  for (const PolicyContext& policy : known_policies(context)) {
    if (policy.state().live_ring.empty()) continue;
    update_read_weights(policy);
    weights[policy.index()] = policy.memory().report.read_weights;
  }
  if (weights.empty()) return;
  const std::string document = dump_json(planner::read_weights_document(weights));
  const std::string md5 = md5_hex(document);
  std::vector<std::string> outdated;
  for (const std::string& proxy : context.config.proxies) {
    const std::optional<std::string>& held = context.seen.node(proxy).read_weights_md5;
    if (held && *held != md5) outdated.push_back(proxy);
  }
  if (outdated.empty()) return;
  for (const auto& [host, cause] :
       context.cluster.publish_read_weights(document, outdated, context.ledger.state().fence)) {
    log::warning("{} did not get the read weights: {}", host, cause);
  }
}

}  // namespace bacos::daemon
