#include "swift/proxy_log_profiler.h"

#include <algorithm>

#include "base/error.h"

namespace bacos::swift {
namespace {

constexpr std::int64_t kProfileHourSeconds = 3600;
constexpr std::int64_t kProfileDaySeconds = 24 * kProfileHourSeconds;
// Swift's limits on an account's, a container's and an object's name, and the slashes.
constexpr std::size_t kMaxObjectNameBytes = 256 + 256 + 1024 + 3;

template <typename Heat>
void keep_hottest(std::vector<Heat>& heats, std::size_t limit) {
  std::ranges::stable_sort(heats, std::greater<>(),
                           [](const Heat& heat) { return heat.reads + heat.writes; });
  heats.resize(std::min(heats.size(), limit));
}

}  // namespace

LogProfiler::LogProfiler(ProfilerOptions options)
    : options_(std::move(options)),
      parser_(options_.log_template),
      timeline_(options_.window_seconds) {
  if (!parser_.has_time()) throw InputError("the log template needs {end_time} or {start_time}");
  for (const auto& [policy, placed] : options_.rings) {
    partitions_[policy].resize(placed.ring.partition_count());
  }
}

void LogProfiler::add_line(std::string_view line) {
  ++profile_.totals.lines;
  const std::optional<LoggedRequest> request = parser_.parse(line);
  if (!request || !request->end_time_s) {
    ++profile_.totals.unreadable_lines;
    return;
  }
  profile_.subrequests += request->is_subrequest ? 1 : 0;
  if (!request->operation ||
      options_.only_policy.value_or(request->policy_index) != request->policy_index) {
    return;
  }
  const classifier::RequestTotals totals = request->totals();
  const auto second = static_cast<std::int64_t>(*request->end_time_s);
  profile_.totals.policies[request->policy_index] += totals;
  profile_.hours.at(second % kProfileDaySeconds / kProfileHourSeconds).totals += totals;
  days_.insert(second / kProfileDaySeconds);
  timeline_.add(*request->end_time_s, totals);
  add_object(*request, totals.reads > 0);
}

void LogProfiler::add_object(const LoggedRequest& request, bool is_read) {
  const std::string name = object_name_of(request.path);
  if (name.empty() || name.size() > kMaxObjectNameBytes) return;
  objects_.add(name);
  const auto placed = options_.rings.find(request.policy_index);
  if (placed == options_.rings.end()) return;
  const ring::Partition partition =
      ring::partition_of(placed->second.ring.part_power, options_.secrets, name);
  PartitionCounts& counts = partitions_[request.policy_index][partition];
  ++(is_read ? counts.reads : counts.writes);
}

// A day without any request is taken for a missing log, and an hour without any for a quiet one.
void LogProfiler::fill_observed_seconds(classifier::Profile& profile) const {
  for (const std::int64_t day : days_) {
    auto start_s = static_cast<double>(day * kProfileDaySeconds);
    for (classifier::HourOfDay& hour : profile.hours) {
      const double end_s = start_s + kProfileHourSeconds;
      hour.seconds += std::max(
          0.0, std::min(end_s, profile.span.end_s) - std::max(start_s, profile.span.start_s));
      start_s = end_s;
    }
  }
}

std::vector<classifier::PartitionHeat> LogProfiler::hot_partitions() const {
  std::vector<classifier::PartitionHeat> heats;
  for (const auto& [policy, counts] : partitions_) {
    for (ring::Partition partition = 0; partition < counts.size(); ++partition) {
      const auto [reads, writes] = counts[partition];
      if (reads + writes > 0) heats.push_back({policy, partition, reads, writes});
      if (heats.size() > 4 * kKeptPartitions) keep_hottest(heats, kKeptPartitions);
    }
  }
  keep_hottest(heats, kKeptPartitions);
  return heats;
}

std::vector<classifier::DiskHeat> LogProfiler::hot_disks() const {
  std::map<std::string, classifier::DiskHeat> by_name;
  for (const auto& [policy, counts] : partitions_) {
    const auto& [ring, data_fragments] = options_.rings.at(policy);
    std::vector<classifier::DiskHeat*> disks(ring.devices.size());
    for (const std::optional<ring::Device>& device : ring.devices) {
      if (!device) continue;
      const std::string name = device->ip + "/" + device->device;
      disks[device->id] = &by_name.try_emplace(name, classifier::DiskHeat{name}).first->second;
    }
    for (ring::Partition partition = 0; partition < counts.size(); ++partition) {
      const auto [reads, writes] = counts[partition];
      if (reads + writes == 0) continue;
      const std::vector<ring::DeviceId> replicas = ring::replicas_of(ring.table, partition);
      const double asked_share = std::max(1, data_fragments) / static_cast<double>(replicas.size());
      for (const ring::DeviceId id : replicas) {
        disks[id]->reads += static_cast<double>(reads) * asked_share;
        disks[id]->writes += static_cast<double>(writes);
      }
    }
  }
  std::vector<classifier::DiskHeat> heats;
  heats.reserve(by_name.size());
  for (auto& [name, heat] : by_name) heats.push_back(std::move(heat));
  keep_hottest(heats, heats.size());
  return heats;
}

classifier::Profile LogProfiler::profile() const {
  classifier::Profile profile = profile_;
  profile.span = timeline_.span();
  profile.window_seconds = timeline_.window_seconds();
  profile.phases = classifier::find_phases(timeline_.windows());
  fill_observed_seconds(profile);
  profile.objects = objects_.hottest(kKeptObjects);
  profile.partitions = hot_partitions();
  profile.disks = hot_disks();
  return profile;
}

}  // namespace bacos::swift
