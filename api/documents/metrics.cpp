#include "api/documents/metrics.h"

#include <prometheus/metric_family.h>
#include <prometheus/text_serializer.h>

#include <algorithm>
#include <functional>
#include <map>
#include <sstream>

#include "api/documents/cluster_documents.h"
#include "api/documents/rollout_documents.h"
#include "base/json.h"
#include "base/units.h"
#include "base/version.h"

namespace bacos::api {
namespace {

using Labels = std::vector<prometheus::ClientMetric::Label>;
using Reading = std::optional<double>;

// One byte that is not UTF-8 would make Prometheus discard the whole scrape.
std::string valid_utf8(const std::string& text) {
  if (std::ranges::all_of(text, [](unsigned char byte) { return byte < 0x80; })) return text;
  return Json::parse(dump_json(text)).get<std::string>();
}

// Metrics that share their labels, which are therefore built once. Each is written out at once.
template <typename Subject>
class MetricGroup {
 public:
  explicit MetricGroup(std::ostream& out) : out_(out) {}

  // `subject` must outlive the group.
  void add_series(const Subject& subject, Labels labels) {
    for (auto& label : labels) label.value = valid_utf8(label.value);
    subjects_.push_back(&subject);
    series_.emplace_back().label = std::move(labels);
  }

  // A name that ends in _total is a counter. An unknown reading leaves its series out.
  void write(const std::string& name, const std::string& help,
             const std::function<Reading(const Subject&)>& read) {
    std::vector<prometheus::MetricFamily> families(1);
    prometheus::MetricFamily& family = families.front();
    family.name = "bacos_" + name;
    family.help = help;
    family.type =
        name.ends_with("_total") ? prometheus::MetricType::Counter : prometheus::MetricType::Gauge;
    family.metric.reserve(series_.size());
    std::vector<std::size_t> lent;
    for (std::size_t index = 0; index < series_.size(); ++index) {
      const Reading reading = read(*subjects_[index]);
      if (!reading) continue;
      prometheus::ClientMetric& metric = family.metric.emplace_back(std::move(series_[index]));
      metric.gauge.value = metric.counter.value = *reading;
      lent.push_back(index);
    }
    if (!lent.empty()) prometheus::TextSerializer().Serialize(out_, families);
    for (std::size_t at = 0; at < lent.size(); ++at)
      series_[lent[at]] = std::move(family.metric[at]);
  }

 private:
  std::ostream& out_;
  std::vector<const Subject*> subjects_;
  std::vector<prometheus::ClientMetric> series_;
};

template <typename Number>
void write_metric(std::ostream& out, const std::string& name, const std::string& help, Number value,
                  Labels labels = {}) {
  const auto reading = static_cast<double>(value);
  MetricGroup<double> group(out);
  group.add_series(reading, std::move(labels));
  group.write(name, help, std::identity());
}

void write_daemon_metrics(std::ostream& out, const daemon::Snapshot& snapshot) {
  write_metric(out, "build_info", "The running release.", 1, {{"version", std::string(version())}});
  write_metric(out, "leader", "Whether this daemon leads.", snapshot.is_leader);
  write_metric(out, "leader_known", "Whether any daemon is known to lead.",
               !snapshot.leader_name.empty());
  write_metric(out, "automatic", "Whether proposals start without approval.", snapshot.automatic);
  write_metric(out, "cycles_total", "Control cycles.", snapshot.cycles);
  write_metric(out, "last_cycle_timestamp_seconds", "When the last cycle ended.", snapshot.time_s);
  write_metric(out, "fill_limit_ratio", "No move takes a disk past this.", snapshot.max_fill);

  std::map<std::string, double> alert_counts;
  for (const daemon::Alert& alert : snapshot.alerts) ++alert_counts[word_for(alert.kind)];
  MetricGroup<double> alerts(out);
  for (const auto& [kind, count] : alert_counts) alerts.add_series(count, {{"kind", kind}});
  alerts.write("alerts", "The daemon's own alerts.", std::identity());
}

void write_workload_metrics(std::ostream& out, const daemon::Snapshot& snapshot) {
  const classifier::TrafficTotals& traffic = snapshot.traffic_since_start;
  write_metric(out, "telemetry_fresh", "Whether the proxies report.", snapshot.telemetry_fresh);
  write_metric(out, "telemetry_lines_total", "StatsD and log lines received.", traffic.lines);
  write_metric(out, "telemetry_unreadable_lines_total", "Lines that could not be parsed.",
               traffic.unreadable_lines);
  write_metric(out, "telemetry_dropped_datagrams_total", "Datagrams that the kernel dropped.",
               traffic.dropped);
  const classifier::TrafficRates& workload = snapshot.workload;
  write_metric(out, "workload_clients", "Mean requests in flight.", workload.clients);
  write_metric(out, "workload_read_ratio", "The share of reads.", workload.read_share);
  write_metric(out, "workload_requests_per_second", "Object requests in the last window.",
               workload.requests_per_second);
  write_metric(out, "workload_response_seconds", "Mean response time.", workload.response_seconds);
  write_metric(out, "workload_error_ratio", "The share of 5xx replies.", workload.error_rate);
}

void write_policy_metrics(std::ostream& out, const daemon::Snapshot& snapshot) {
  using Policy = const daemon::PolicyView&;
  MetricGroup<daemon::PolicyView> group(out);
  MetricGroup<daemon::PolicyView> waiting(out);
  for (Policy policy : snapshot.rings()) {
    const std::string index =
        policy.ring.holds_databases() ? policy.ring.name() : std::to_string(policy.ring.policy);
    group.add_series(policy, {{"policy", index}});
    if (policy.gate)
      waiting.add_series(policy, {{"policy", index}, {"gate", word_for(policy.gate->kind)}});
  }
  group.write("outcome", "Of the last cycle: 1 rebalance, 0 nothing to do, -1 add hardware.",
              [](Policy policy) { return static_cast<int>(policy.outcome); });
  group.write("ring_version", "The builder's version.",
              [](Policy policy) { return policy.ring_version; });
  group.write("ring_balance_ratio", "Swift's balance, as a fraction.",
              [](Policy policy) { return policy.balance / 100; });
  group.write("ring_dispersion_ratio", "Swift's dispersion, as a fraction.",
              [](Policy policy) { return policy.dispersion / 100; });
  group.write("proposal_pending", "Whether a proposal awaits approval.",
              [](Policy policy) { return policy.proposal.has_value(); });
  group.write("rollout_active", "Whether a rollout is running or paused.",
              [](Policy policy) { return active_rollout_of(policy) != nullptr; });
  group.write("rollout_progress_ratio", "The share of its moves that have arrived.",
              [](Policy policy) {
                const daemon::Rollout* rollout = active_rollout_of(policy);
                return rollout != nullptr ? Reading(progress_of(policy, *rollout)) : std::nullopt;
              });
  group.write("rollout_replicas_in_flight", "Replicas that have yet to arrive.",
              [](Policy policy) { return policy.replicas_in_flight; });
  group.write("rollout_stalled", "Whether the rollout has long made no progress.",
              [](Policy policy) { return policy.stalled; });
  group.write("ring_drift", "Hand edits that contradict the cluster file.", [](Policy policy) {
    return policy.is_described ? Reading(policy.drift.size()) : std::nullopt;
  });
  waiting.write("rollout_waiting", "The gate that holds the next step.", [](Policy) { return 1; });
}

void write_copying_metrics(std::ostream& out, const daemon::Snapshot& snapshot) {
  using Policy = const daemon::PolicyView&;
  MetricGroup<daemon::PolicyView> group(out);
  for (Policy policy : snapshot.policies) {
    if (policy.copying) group.add_series(policy, {{"ring", policy.ring.name()}});
  }
  const auto left = [](Policy policy) {
    return static_cast<double>(policy.copying->partitions_total - policy.copying->partitions_done);
  };
  group.write("copying_runs", "Copies that the mover has running.",
              [](Policy policy) { return policy.copying->copies_running; });
  group.write("copying_partitions_left", "Moves of the rollout that have not arrived.", left);
  group.write("copying_left_bytes", "The same in bytes, by the mean size of a replica.",
              [&](Policy policy) { return left(policy) * policy.copying->replica_bytes; });
  group.write(
      "copying_left_seconds", "Until the rollout ends, at the present rate.", [](Policy policy) {
        return policy.copying->seconds_left() && policy.forecast ? Reading(policy.forecast->seconds)
                                                                 : std::nullopt;
      });
}

void write_headroom_metrics(std::ostream& out, const daemon::Snapshot& snapshot) {
  using Room = const planner::HeadroomSummary&;
  MetricGroup<planner::HeadroomSummary> group(out);
  for (const daemon::PolicyView& policy : snapshot.policies) {
    if (const planner::HeadroomSummary* headroom = policy.headroom())
      group.add_series(*headroom, {{"policy", std::to_string(policy.ring.policy)}});
  }
  const auto seconds = [](Reading days) {
    return days ? Reading(*days * kDaySeconds) : std::nullopt;
  };
  group.write("headroom_used_ratio", "Throughput over its peak, in the phase that leaves least.",
              [](Room room) { return room.used; });
  group.write("headroom_space_seconds", "Until a disk reaches the fill limit, on the trend.",
              [&](Room room) { return seconds(room.days_of_space); });
  group.write("headroom_throughput_seconds", "Until traffic reaches the peak, on the trend.",
              [&](Room room) { return seconds(room.days_of_throughput); });
}

void write_node_metrics(std::ostream& out, const daemon::Snapshot& snapshot) {
  using Node = const daemon::NodeView&;
  MetricGroup<daemon::NodeView> group(out);
  for (Node node : snapshot.nodes) {
    group.add_series(node, {{"host", node.host}, {"role", node.is_proxy ? "proxy" : "storage"}});
  }
  group.write("node_reachable", "Whether it answers.", [](Node node) { return node.reachable; });
  group.write(
      "node_rings_current", "Whether it has the current rings, if it answers.",
      [](Node node) { return node.reachable ? Reading(node.rings_current) : std::nullopt; });
}

void write_disk_metrics(std::ostream& out, const daemon::Snapshot& snapshot) {
  using Disk = const daemon::DiskView&;
  MetricGroup<daemon::DiskView> group(out);
  for (Disk disk : snapshot.disks) {
    group.add_series(
        disk, {{"host", disk.key.host}, {"device", disk.key.device}, {"class", disk.class_name}});
  }
  group.write("disk_rated_iops", "As measured, or as the vendor states.", [](Disk disk) {
    return disk.measurement ? Reading(disk.measurement->iops()) : std::nullopt;
  });
  group.write("disk_utilisation_ratio", "Used over rated IOPS.",
              [](Disk disk) { return disk.utilisation; });
  group.write("disk_fill_ratio", "Used over total space.", fill_of);
  group.write("disk_mounted", "Whether it is mounted.", [](Disk disk) { return disk.mounted; });
  group.write("disk_slow", "Whether it is far below its rating, or slower than its peers.",
              [](Disk disk) { return disk.slow; });
  const auto seen = [](auto daemon::ReadsSeen::*figure) {
    return [figure](Disk disk) {
      return disk.reads_seen ? Reading(*disk.reads_seen.*figure) : std::nullopt;
    };
  };
  group.write("disk_requests_per_second", "From proxies with live routing.",
              seen(&daemon::ReadsSeen::requests_per_second));
  group.write("disk_errors_per_second", "Of those, 5xx answers and time-outs.",
              seen(&daemon::ReadsSeen::errors_per_second));
  group.write("disk_first_byte_seconds", "The median wait of their reads.",
              seen(&daemon::ReadsSeen::first_byte_s));
  group.write("disk_first_byte_p99_seconds", "Its 99th percentile.",
              seen(&daemon::ReadsSeen::first_byte_p99_s));
}

}  // namespace

std::string metrics_text(const daemon::Snapshot& snapshot) {
  std::ostringstream out;
  write_daemon_metrics(out, snapshot);
  write_workload_metrics(out, snapshot);
  write_policy_metrics(out, snapshot);
  write_copying_metrics(out, snapshot);
  write_headroom_metrics(out, snapshot);
  write_node_metrics(out, snapshot);
  write_disk_metrics(out, snapshot);
  return std::move(out).str();
}

}  // namespace bacos::api
