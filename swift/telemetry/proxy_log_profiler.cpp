#include "swift/telemetry/proxy_log_profiler.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"

namespace bacos::swift {
namespace {

constexpr std::int64_t kProfileHourSeconds = 3600;
constexpr std::int64_t kProfileDaySeconds = 24 * kProfileHourSeconds;

}  // namespace

LogProfiler::LogProfiler(ProfilerOptions options)
    : options_(std::move(options)),
      parser_(options_.log_template),
      timeline_(options_.window_seconds) {
  if (!parser_.has_time()) throw InputError("the log template needs {end_time} or {start_time}");
  for (const auto& [policy, placed] : options_.rings) {
    partitions_.try_emplace(policy, policy, placed.ring.partition_count());
  }
}

void LogProfiler::add_line(std::string_view line) {
  if (line.find_first_not_of(" \t") == std::string_view::npos) return;
  ++profile_.totals.lines;
  std::optional<LoggedRequest> request = parser_.parse(line);
  if (!request || !request->end_time_s) {
    ++profile_.totals.unreadable_lines;
    return;
  }
  if (!request->names_policy) request->policy_index = options_.default_policy;
  if (!request->operation ||
      options_.only_policy.value_or(request->policy_index) != request->policy_index) {
    ++(request->is_subrequest ? profile_.subrequests : profile_.other_requests);
    return;
  }
  if (!request->names_policy) ++requests_without_policy_;
  const classifier::RequestTotals totals = request->totals();
  const auto second = static_cast<std::int64_t>(*request->end_time_s);
  profile_.totals.policies[request->policy_index] += totals;
  profile_.hours.at(second % kProfileDaySeconds / kProfileHourSeconds).totals += totals;
  days_.insert(second / kProfileDaySeconds);
  timeline_.add(*request->end_time_s, totals);
  add_object(*request, totals.reads > 0);
}

void LogProfiler::add_object(const LoggedRequest& request, bool is_read) {
  const std::string name = request.object_name();
  if (!is_object_name(name)) return;
  objects_.add(name);
  const auto placed = options_.rings.find(request.policy_index);
  if (placed == options_.rings.end()) return;
  const ring::Partition partition =
      ring::partition_of(placed->second.ring.part_power, options_.secrets, name);
  partitions_.at(request.policy_index).add(partition, is_read);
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

classifier::Profile LogProfiler::profile() const {
  classifier::Profile profile = profile_;
  profile.span = timeline_.span();
  profile.window_seconds = timeline_.window_seconds();
  profile.phases = classifier::find_phases(timeline_.windows());
  fill_observed_seconds(profile);
  profile.objects = objects_.hottest(classifier::kKeptObjects);
  std::map<std::string, classifier::DiskHeat> disks;
  for (const auto& [policy, counts] : partitions_) {
    const auto& [ring, data_fragments] = options_.rings.at(policy);
    counts.add_hottest(profile.partitions);
    counts.add_to_disks(ring, data_fragments, disks);
  }
  profile.disks = classifier::hottest_first(disks);
  profile.assumptions =
      "Clients are requests in flight, so idle ones are invisible. Weight is bytes moved. ";
  profile.assumptions +=
      disks.empty() ? "Hot partitions and disks need --swift-dir."
                    : "Disks' figures assume today's rings, and reads that are not steered.";
  if (requests_without_policy_ > 0) {
    profile.assumptions +=
        fmt::format(" The log names no policy for {}, which are counted under policy {}.",
                    counted(requests_without_policy_, "request"), options_.default_policy);
  }
  return profile;
}

}  // namespace bacos::swift
