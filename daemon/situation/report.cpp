#include "daemon/situation/report.h"

#include "daemon/situation/awaited.h"
#include "daemon/situation/copy_work.h"
#include "daemon/storage/json.h"

namespace bacos::daemon {

void to_json(Json& document, const Gate& gate) {
  document = {{"name", gate.kind}, {"reason", gate.reason}};
}

void from_json(const Json& document, Gate& gate) {
  gate = {document.at("name").get<GateKind>(), document.at("reason").get<std::string>()};
}

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(HeldPartition, partition, hold, disks, reason)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(HeldPartitions, count, listed)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(CopyProgress, partitions_done, partitions_total,
                                                replica_bytes, partitions_per_second,
                                                copies_running, paused)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(RingReport, outcome, reason, gate,
                                                replicas_in_flight, stalled, blocked_order,
                                                read_weights, held, copying)

std::string serialize_reports(const Situation& all) {
  RingReports reports;
  for (const auto& [id, ring] : all.memory.rings) {
    reports[id] = {.outcome = ring.proposing.outcome,
                   .reason = ring.proposing.reason,
                   .gate = ring.stepping.gate,
                   .replicas_in_flight = ring.transit.replicas_in_flight,
                   .stalled = ring.stepping.stalled,
                   .blocked_order = ring.ordering.obstacle,
                   .read_weights = *ring.steering.weights,
                   .held = held_partitions({all, all.config().policy(id)}),
                   .copying = copy_progress({all, all.config().policy(id)})};
  }
  return dump_json(reports);
}

RingReports parse_reports(const std::string& document) {
  try {
    return parse_json(document, "etcd").get<RingReports>();
  } catch (const Json::exception& error) {
    throw InputError(std::string("etcd: the leader's report is damaged: ") + error.what());
  }
}

void adopt_reports(const RingReports& reports, Memory& memory) {
  for (auto& [id, ring] : memory.rings) {
    if (!reports.contains(id)) continue;
    const RingReport& report = reports.at(id);
    ring.proposing = {report.outcome, report.reason};
    ring.stepping = {.gate = report.gate, .stalled = report.stalled};
    ring.transit = {.replicas_in_flight = report.replicas_in_flight};
    ring.leaders_holds = report.held;
    ring.leaders_progress = report.copying;
    ring.ordering = {report.blocked_order};
    ring.steering = {.weights = std::make_shared<planner::ReadWeights>(report.read_weights)};
  }
}

}  // namespace bacos::daemon
