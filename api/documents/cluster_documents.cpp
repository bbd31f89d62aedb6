#include "api/documents/cluster_documents.h"

#include <algorithm>
#include <map>
#include <span>

#include "api/documents/advice_documents.h"
#include "api/documents/findings.h"
#include "api/documents/rollout_documents.h"
#include "base/json.h"
#include "base/version.h"

namespace bacos::api {
namespace {

constexpr std::size_t kMaxAlertsInStatus = 20;

Json text_or_null(const std::string& text) {
  return text.empty() ? Json() : Json(text);
}

class DiskTotals {
 public:
  void add(const daemon::DiskView& disk) {
    ++disks_;
    capacity_bytes_ += disk.capacity_bytes.value_or(0);
    used_bytes_ += disk.used_bytes.value_or(0);
    max_utilisation_ = std::max(max_utilisation_, disk.utilisation);
    highest_fill_ = std::max(highest_fill_, fill_of(disk));
  }

  Json document() const {
    return {{"disks", disks_},
            {"capacity_bytes", capacity_bytes_},
            {"used_bytes", used_bytes_},
            {"max_utilisation", max_utilisation_},
            {"max_fill", highest_fill_}};
  }

 private:
  int disks_ = 0;
  double capacity_bytes_ = 0;
  double used_bytes_ = 0;
  std::optional<double> max_utilisation_;
  std::optional<double> highest_fill_;
};

Json workload_figures(const classifier::TrafficRates& workload) {
  return {{"clients", workload.clients},
          {"read_share", workload.read_share},
          {"object_bytes", workload.object_bytes},
          {"requests_per_second", workload.requests_per_second},
          {"response_seconds", workload.response_seconds},
          {"error_rate", workload.error_rate}};
}

Json alert_list(std::span<const daemon::Alert> alerts) {
  Json list = Json::array();
  for (const daemon::Alert& alert : alerts) {
    list.push_back(
        {{"kind", word_for(alert.kind)}, {"subject", alert.subject}, {"message", alert.message}});
  }
  return list;
}

Json policy_document(const daemon::PolicyView& policy) {
  const daemon::Rollout* rollout = active_rollout_of(policy);
  const planner::HeadroomSummary* headroom = policy.headroom();
  return {{"index", policy.ring.policy_index()},
          {"ring", policy.ring.name()},
          {"name", policy.name},
          {"ring_version", policy.ring_version},
          {"builder_version", policy.builder_version},
          {"nodes_without_ring", policy.nodes_without_ring},
          {"held_partitions", policy.held.count},
          {"balance", policy.balance},
          {"dispersion", policy.dispersion},
          {"outcome", planner::outcome_name(policy.outcome)},
          {"outcome_code", static_cast<int>(policy.outcome)},
          {"reason", policy.reason},
          {"workload", workload_figures(policy.workload)},
          {"headroom", headroom != nullptr ? headroom_summary_document(*headroom) : Json()},
          {"proposal", policy.proposal ? Json(policy.proposal->proposal.id) : Json()},
          {"rollout", rollout != nullptr ? Json(rollout->id) : Json()},
          {"progress", rollout != nullptr ? Json(progress_of(policy, *rollout)) : Json()},
          {"gate", gate_document(policy.gate)}};
}

Json summary_document(const Summary& summary) {
  Json findings = Json::array();
  for (const Finding& finding : summary.findings) {
    findings.push_back({{"severity", severity_name(finding.severity)},
                        {"kind", finding.kind},
                        {"message", finding.message},
                        {"advice", finding.advice},
                        {"disk_search", text_or_null(finding.disk_search)},
                        {"ring", finding.ring ? Json(finding.ring->name()) : Json()}});
  }
  return {{"severity", severity_name(summary.severity)},
          {"headline", summary.headline},
          {"findings", std::move(findings)}};
}

}  // namespace

Json status_document(const daemon::Snapshot& snapshot, bool is_stale) {
  DiskTotals totals;
  for (const daemon::DiskView& disk : snapshot.disks) totals.add(disk);
  Json policies = Json::array();
  for (const auto& policy : snapshot.policies) policies.push_back(policy_document(policy));
  Json database_rings = Json::array();
  for (const auto& ring : snapshot.database_rings) database_rings.push_back(policy_document(ring));
  const std::size_t listed_alerts = std::min(snapshot.alerts.size(), kMaxAlertsInStatus);
  return {
      {"version", version()},
      {"daemon", snapshot.daemon_name},
      {"leader", text_or_null(snapshot.leader_name)},
      {"is_leader", snapshot.is_leader},
      {"mode", snapshot.automatic ? "auto" : "propose"},
      {"strategy", snapshot.strategy},
      {"cycles", snapshot.cycles},
      {"observed_at", snapshot.time_s > 0 ? Json(snapshot.time_s) : Json()},
      {"stale", is_stale},
      {"summary", summary_document(summarise(snapshot, is_stale))},
      {"fill_limit", snapshot.max_fill},
      {"totals", totals.document()},
      {"nodes", snapshot.nodes.size()},
      {"reachable_nodes", std::ranges::count(snapshot.nodes, true, &daemon::NodeView::reachable)},
      {"telemetry_fresh", snapshot.telemetry_fresh},
      {"workload", workload_figures(snapshot.workload)},
      {"deployment", word_for(snapshot.mode)},
      {"policies", std::move(policies)},
      {"database_rings", std::move(database_rings)},
      {"alert_count", snapshot.alerts.size()},
      {"alerts", alert_list(std::span(snapshot.alerts).first(listed_alerts))}};
}

Json alerts_document(const daemon::Snapshot& snapshot) {
  return {{"alerts", alert_list(snapshot.alerts)}};
}

Json nodes_document(const daemon::Snapshot& snapshot) {
  std::map<std::string, DiskTotals> totals;
  for (const daemon::DiskView& disk : snapshot.disks) totals[disk.key.host].add(disk);
  Json nodes = Json::array();
  for (const daemon::NodeView& node : snapshot.nodes) {
    nodes.push_back({{"host", node.host},
                     {"proxy", node.is_proxy},
                     {"reachable", node.reachable},
                     {"rings_current", node.rings_current},
                     {"problem", text_or_null(node.problem)},
                     {"totals", totals[node.host].document()}});
  }
  return {{"nodes", std::move(nodes)}};
}

Json classes_document(const daemon::Snapshot& snapshot) {
  std::map<std::string, DiskTotals> totals;
  for (const daemon::DiskView& disk : snapshot.disks) totals[disk.class_name].add(disk);
  Json classes = Json::array();
  for (const classifier::DeviceClass& each : snapshot.classes) {
    classes.push_back({{"name", each.name},
                       {"min_iops", each.min_iops},
                       {"totals", totals[each.name].document()}});
  }
  return {{"classes", std::move(classes)}, {"unclassified", totals[""].document()}};
}

Json workload_document(const daemon::Snapshot& snapshot, double seconds) {
  std::span<const daemon::WorkloadSample> samples = *snapshot.history;
  while (!samples.empty() && samples.front().end_s <= snapshot.time_s - seconds) {
    samples = samples.subspan(1);
  }
  const std::size_t per_point = (samples.size() + kMaxHistoryPoints - 1) / kMaxHistoryPoints;
  Json history = Json::array();
  while (!samples.empty()) {
    const auto merged = samples.first(std::min(per_point, samples.size()));
    samples = samples.subspan(merged.size());
    classifier::RequestTotals totals;
    double window_seconds = 0;
    for (const daemon::WorkloadSample& sample : merged) {
      totals += sample.traffic.all_policies();
      window_seconds += sample.seconds;
    }
    history.push_back({{"ended_at", merged.back().end_s},
                       {"workload", workload_figures(rates_of(totals, window_seconds))}});
  }
  return {{"telemetry_fresh", snapshot.telemetry_fresh},
          {"workload", workload_figures(snapshot.workload)},
          {"history", std::move(history)}};
}

Json matrix_document(const daemon::Snapshot& snapshot) {
  Json cells = Json::array();
  for (const planner::MatrixCell& cell : snapshot.matrix->cells) {
    cells.push_back({{"clients", cell.clients},
                     {"reads", cell.read_percent},
                     {"weights", cell.weights},
                     {"response_ms", cell.response_ms},
                     {"error_rate", cell.error_rate},
                     {"experiments", cell.experiments}});
  }
  return {{"cells", std::move(cells)}};
}

}  // namespace bacos::api
