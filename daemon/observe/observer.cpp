#include "daemon/observe/observer.h"

#include <algorithm>

#include "base/error.h"
#include "base/log.h"

namespace bacos::daemon {
namespace {

constexpr double kRetryFailedFioSeconds = 300;
constexpr double kRetryDoubtfulFioSeconds = 6 * 3600;

}  // namespace

Observer::Observer(const Config& config, const Clock& clock, Cluster& cluster, Store& store,
                   Coordinator& coordinator)
    : config_(config),
      clock_(clock),
      cluster_(cluster),
      store_(store),
      coordinator_(coordinator),
      surveyed_s_(clock.steady_seconds()),
      workload_(store.samples(WorkloadLog::kTrendSamples)) {}

void Observer::observe(std::vector<Node> nodes, const std::map<int, int>& part_powers) {
  const double now_s = clock_.steady_seconds();
  const double seconds = now_s - std::exchange(surveyed_s_, now_s);
  observe_traffic(seconds);
  observe_heat(part_powers);
  nodes_ = std::move(nodes);
  survey_ = cluster_.survey(nodes_);
  reload_catalogue();
  observe_disks(seconds);
}

void Observer::observe_traffic(double seconds) {
  const std::optional<WorkloadSample> sample =
      workload_.add({clock_.unix_seconds(), seconds,
                     coordinator_.sum_traffic(cluster_.drain_traffic()), used_bytes()},
                    config_.balance.window_seconds);
  window_just_ended_ = sample.has_value();
  telemetry_problems_ = cluster_.telemetry_problems();
  try {
    if (sample) store_.save_sample(*sample, sample->end_s - config_.history_days * 86400);
  } catch (const Error& error) {
    log::warning("a workload sample was not stored: {}", error.what());
  }
}

void Observer::observe_heat(const std::map<int, int>& part_powers) {
  std::erase_if(heat_, [&](const auto& heat) {
    return !part_powers.contains(heat.first) ||
           part_powers.at(heat.first) != heat.second.part_power();
  });
  const ring::HashSecrets secrets{config_.swift_conf.hash_prefix, config_.swift_conf.hash_suffix};
  for (const swift::ObjectAccess& access : cluster_.drain_accesses()) {
    if (!part_powers.contains(access.policy)) continue;
    heat_.try_emplace(access.policy, access.policy, part_powers.at(access.policy))
        .first->second.add(secrets, access.name, access.is_read);
  }
  if (!window_just_ended_) return;
  for (auto& [policy, heat] : heat_) heat.end_window(config_.balance.window_seconds);
}

std::optional<double> Observer::used_bytes() const {
  std::optional<double> sum;
  for (const Node& asked : nodes_) {
    const NodeStatus& status = node(asked.host);
    if (!asked.ports.empty() && !status.error.empty()) return std::nullopt;
    for (const auto& [name, disk] : status.disks) sum = sum.value_or(0) + disk.used_bytes;
  }
  return sum;
}

void Observer::observe_disks(double seconds) {
  std::map<DiskKey, DiskWatch> earlier = std::exchange(watches_, {});
  slow_disks_.clear();
  const double new_share = std::min(1.0, 2 * seconds / config_.balance.window_seconds);
  for (const auto& [host, status] : survey_) {
    for (const auto& [name, disk] : status.disks) {
      const DiskKey key{host, name};
      watches_.insert(earlier.extract(key));
      if (disk.activity) {
        const auto* rating = catalogue_.knows(key) ? &catalogue_.find(key)->measurement : nullptr;
        watches_[key].observe(*disk.activity, rating, new_share, surveyed_s_);
      }
      if (watch(key) != nullptr && watch(key)->slow()) slow_disks_.insert(key);
    }
  }
  // When most disks look slow, the cause is the workload: large objects, say.
  if (2 * slow_disks_.size() > watches_.size()) slow_disks_.clear();
}

void Observer::reload_catalogue() {
  const std::int64_t version = store_.knowledge_version();
  if (version == knowledge_version_) return;
  catalogue_ = DiskRatings(store_.measurements(), config_.classify.classes);
  knowledge_version_ = version;
}

void Observer::measure_unknown(const std::set<DiskKey>& disks) {
  if (!config_.classify.automatic || !config_.agents.enabled) return;
  const double now_s = clock_.steady_seconds();
  Measurements measured;
  std::string busy_host;
  for (const DiskKey& key : disks) {
    const DiskStatus* status = disk(key);
    if (catalogue_.knows(key) || key.host == busy_host || status == nullptr || !status->mounted)
      continue;
    if (measure_again_s_.contains(key) && now_s < measure_again_s_[key]) continue;
    const agent::FioJob job = cluster_.measure(key);
    if (!job.finished()) {
      busy_host = key.host;
    } else if (job.measurement) {
      measured[key] = {*job.measurement, clock_.unix_seconds()};
      fio_failures_.erase(key);
    } else {
      fio_failures_[key] = job.error;
      measure_again_s_[key] = now_s + kRetryFailedFioSeconds;
    }
  }
  if (measured.empty()) return;
  for (auto& [key, stored] : measured) {
    // The store keeps the newest, and the clock may have gone back.
    if (const auto* old = catalogue_.find(key))
      stored.time_s = std::max(stored.time_s, old->time_s);
  }
  store_.save_measurements(measured);
  for (const auto& [key, stored] : measured) {
    log::info("{} does {:.0f} IOPS", key.text(), stored.measurement.iops());
    measure_again_s_[key] = now_s + kRetryDoubtfulFioSeconds;
  }
  reload_catalogue();
}

const NodeStatus& Observer::node(const std::string& host) const {
  static const NodeStatus kNotAsked{.error = "it has not been asked yet"};
  const auto found = survey_.find(host);
  return found == survey_.end() ? kNotAsked : found->second;
}

const DiskStatus* Observer::disk(const DiskKey& key) const {
  const NodeStatus& status = node(key.host);
  const auto found = status.disks.find(key.device);
  return found == status.disks.end() ? nullptr : &found->second;
}

const DiskWatch* Observer::watch(const DiskKey& key) const {
  const auto found = watches_.find(key);
  return found == watches_.end() ? nullptr : &found->second;
}

bool Observer::telemetry_fresh() const {
  const double limit_seconds = config_.rollout.stale_seconds;
  const std::optional<double> silent = workload_.silent_seconds();
  return limit_seconds == 0 || (silent && *silent <= limit_seconds);
}

}  // namespace bacos::daemon
