#include "daemon/observe/observer.h"

#include <algorithm>

#include "base/error.h"
#include "base/log.h"
#include "base/units.h"
#include "daemon/storage/stored_state.h"

namespace bacos::daemon {
namespace {

// Long enough for a dozen reads of a disk that is avoided, and short enough to name it in a minute.
constexpr double kShortestReadWindowSeconds = 20;
constexpr double kLongestReadWindowSeconds = 40;
constexpr double kAskingsInAReadWindow = 6;

std::optional<double> used_bytes(const Observation& observed) {
  std::optional<double> sum;
  for (const Node& asked : observed.nodes) {
    const NodeStatus& status = observed.node(asked.host);
    if (!asked.ports.empty() && !status.error.empty()) return std::nullopt;
    for (const auto& [name, disk] : status.disks) sum = sum.value_or(0) + disk.used_bytes;
  }
  return sum;
}

}  // namespace

Observer::Observer(Cluster& cluster, Store& store, double steady_s)
    : cluster_(cluster),
      store_(store),
      last_(std::make_shared<Observation>(
          Observation{.started_s = steady_s,
                      .traffic = WorkloadLog(store.samples(WorkloadLog::kTrendSamples))})) {}

std::shared_ptr<const Observation> Observer::observe(const ObservationRequest& request) {
  Observation next{.cycle = last_->cycle + 1,
                   .windows = last_->windows,
                   .started_s = request.now.steady_s,
                   .nodes = request.nodes,
                   .survey = cluster_.survey(request.nodes),
                   .window_iops = last_->window_iops,
                   .traffic = last_->traffic,
                   .telemetry_problems = request.telemetry.problems};
  const double seconds = next.started_s - last_->started_s;
  rate_disks(request.config, next);
  observe_disks(*request.config, seconds, next);
  observe_reads(*request.config, next);
  observe_traffic(request, seconds, next);
  observe_heat(request, next);
  return last_ = std::make_shared<const Observation>(std::move(next));
}

void Observer::observe_traffic(const ObservationRequest& request, double seconds,
                               Observation& next) {
  const Config& config = *request.config;
  const std::optional<WorkloadSample> sample =
      next.traffic.add({request.now.unix_s, seconds, request.telemetry.traffic, used_bytes(next)},
                       config.balance.window_seconds);
  if (!sample) return;
  ++next.windows;
  auto window_iops = std::make_shared<UsedIopsByDisk>();
  for (auto& [key, watch] : watches_) {
    if (const auto used = watch.end_window()) window_iops->emplace(key, *used);
  }
  next.window_iops = std::move(window_iops);
  try {
    store_.save_sample(*sample, sample->end_s - config.history_days * kDaySeconds);
  } catch (const Error& error) {
    log::warning("a workload sample was not stored: {}", error.what());
  }
}

void Observer::observe_heat(const ObservationRequest& request, Observation& next) {
  const Config& config = *request.config;
  const std::map<RingId, int>& part_powers = request.part_powers;
  std::erase_if(heat_, [&](const auto& heat) {
    return !part_powers.contains(heat.first) ||
           part_powers.at(heat.first) != heat.second.part_power();
  });
  const ring::HashSecrets secrets{config.swift_conf.hash_prefix, config.swift_conf.hash_suffix};
  for (const swift::ObjectAccess& access : request.telemetry.accesses) {
    const RingId ring = RingId::of_policy(access.policy);
    if (!part_powers.contains(ring)) continue;
    heat_.try_emplace(ring, access.policy, part_powers.at(ring))
        .first->second.add(secrets, access.name, access.is_read);
  }
  if (next.windows == last_->windows) {
    next.heat = last_->heat;
    return;
  }
  for (auto& [ring, heat] : heat_) {
    heat.end_window(config.balance.window_seconds);
    next.heat[ring] = std::make_shared<const HeatLog>(heat);
  }
}

void Observer::observe_disks(const Config& config, double seconds, Observation& next) {
  std::map<DiskKey, DiskWatch> earlier = std::exchange(watches_, {});
  const double window_share = seconds / config.balance.window_seconds;
  for (const auto& [host, status] : next.survey) {
    for (const auto& [name, disk] : status.disks) {
      const DiskKey key{host, name};
      watches_.insert(earlier.extract(key));
      if (!disk.activity) continue;
      const auto* rating =
          next.ratings->has_measured(key) ? &next.ratings->find(key)->measurement : nullptr;
      watches_[key].observe(*disk.activity, rating, window_share, next.started_s);
    }
  }
  for (const auto& [key, watch] : watches_) {
    next.used_iops.emplace_hint(next.used_iops.end(), key, watch.used_iops());
    if (watch.slow()) next.slow_disks.insert(key);
  }
  // When most disks look slow, the cause is the workload: large objects, say.
  if (2 * next.slow_disks.size() > watches_.size()) next.slow_disks.clear();
}

void Observer::observe_reads(const Config& config, Observation& next) {
  next.seen = last_->seen;
  if (next.started_s < next_asking_s_) return;
  const double seconds = std::clamp(config.balance.window_seconds, kShortestReadWindowSeconds,
                                    kLongestReadWindowSeconds);
  next_asking_s_ = next.started_s + seconds / kAskingsInAReadWindow;
  const std::vector<swift::RoutingWindow> windows = cluster_.ask_proxies(seconds);
  const std::map<DiskKey, PooledTraffic> traffic = pool_traffic(windows);
  SeenDisks seen{.disks = judge_disks(traffic, *next.ratings, next.used_iops)};
  for (const swift::RoutingWindow& window : windows) {
    seen.seconds = std::max(seen.seconds, window.seconds);
    seen.routed_live |= window.state.routing_workers > 0;
  }
  if (seen.seconds >= seconds && next.started_s >= next_learning_s_) {
    traffic_ratings_.learn(traffic);
    next_learning_s_ = next.started_s + seconds;
  }
  next.seen = std::make_shared<SeenDisks>(std::move(seen));
}

void Observer::rate_disks(const std::shared_ptr<const Config>& config, Observation& next) {
  next.knowledge_version = store_.knowledge_version() + traffic_ratings_.version();
  if (next.knowledge_version == last_->knowledge_version && config == rated_with_) {
    next.ratings = last_->ratings;
    next.measurements = last_->measurements;
    return;
  }
  Measurements measurements = store_.measurements();
  if (!config->etcd.endpoints.empty())
    next.measurements = Blob<Unparsed>(serialize_measurements(measurements));
  next.ratings = std::make_shared<DiskRatings>(traffic_ratings_.completing(std::move(measurements)),
                                               config->classify.classes);
  rated_with_ = config;
}

}  // namespace bacos::daemon
