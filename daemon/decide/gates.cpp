#include "daemon/decide/gates.h"

#include <fmt/core.h>

#include <numeric>

#include "base/text.h"
#include "daemon/decide/builder_sync.h"
#include "planner/plan/profile_plan.h"
#include "ring/check.h"

namespace bacos::daemon {
namespace {

void add_holders(const PolicyContext& context, const ring::Ring& ring,
                 const std::vector<std::size_t>& replicas, std::set<DiskKey>& disks) {
  for (const std::optional<ring::Device>& device : ring.devices) {
    if (device && replicas[device->id] > 0 && !context.is_dead(*device))
      disks.insert(key_of(*device));
  }
}

// Those that hold data, or still have some to hand over. An emptied or dead disk may be gone.
std::set<DiskKey> disks_with_data(const PolicyContext& context) {
  const PolicyState& state = context.state();
  const StoredRing& live = context.ledger.ring(state.live_ring);
  std::set<DiskKey> disks;
  add_holders(context, live.ring, live.replicas, disks);
  if (!state.settled_ring.empty() && !context.is_settled()) {
    const StoredRing& settled = context.ledger.ring(state.settled_ring);
    std::vector<std::size_t> handing_over = settled.replicas;
    handing_over.resize(live.ring.devices.size());
    add_holders(context, live.ring, handing_over, disks);
  }
  return disks;
}

std::optional<Gate> silence_gate(const PolicyContext& context, const std::string& host) {
  const std::string& error = context.seen.node(host).error;
  if (error.empty()) return std::nullopt;
  return Gate{"nodes", fmt::format("{} does not answer: {}", host, error)};
}

std::optional<Gate> builder_gate(const PolicyContext& context) {
  const FileMemory& files = context.memory().files;
  const ring::Builder& builder = context.current().builder;
  if (const auto problem = files.why_untouchable()) return Gate{"rings", *problem};
  if (files.agree_with != context.state().builder)
    return Gate{"rings", "the builder is being saved"};
  if (const auto frozen = ring::why_frozen(builder)) return Gate{"rings", *frozen};
  const ring::Table& live = context.ledger.ring(context.state().live_ring).ring.table;
  if (builder.table == live) return std::nullopt;
  const char* advice = "distribute its ring to the nodes";
  if (!context.is_settled()) advice = "data is still moving, so do not distribute its ring yet";
  if (ring::diff(live, builder.table).most_moved_in_one_partition > 1) {
    advice =
        "its ring would move several replicas of a partition at once; restore the builder from "
        "backups/";
  }
  return Gate{"rings", fmt::format("the builder was rebalanced by hand; {}", advice)};
}

std::optional<Gate> disks_gate(const PolicyContext& context) {
  std::set<DiskKey> disks = disks_with_data(context);
  if (const Rollout* rollout = context.state().active_rollout()) {
    const StoredBuilder& target = context.ledger.builder(rollout->target);
    add_holders(context, target.builder, target.replicas, disks);
  }
  for (const DiskKey& key : disks) {
    if (auto gate = silence_gate(context, key.host)) return gate;
    const DiskStatus* status = context.seen.disk(key);
    if (status == nullptr || !status->mounted) {
      return Gate{"disks", fmt::format("{} is not mounted; mount it, or evacuate it", key.text())};
    }
  }
  for (const std::optional<ring::Device>& device : context.current().builder.devices) {
    if (!device || !disks.contains(key_of(*device))) continue;
    const std::map<int, std::string>& silent = context.seen.node(device->ip).silent_ports;
    if (!silent.contains(device->port)) continue;
    return Gate{"nodes", fmt::format("the object server of {} does not answer: {}",
                                     key_of(*device).text(), silent.at(device->port))};
  }
  return std::nullopt;
}

// The span of the day, such as "22:00-06:00", that this rollout's steps are kept for.
std::optional<std::string> quiet_span(const PolicyContext& context, RolloutKind kind,
                                      const std::string& actor) {
  constexpr double kQuiet = 0.7;  // of the day's mean traffic
  const RolloutConfig& config = context.config.rollout;
  if (kind != RolloutKind::kBalance || config.quiet_hours == 0 ||
      config.allowed_hours.share() < 1 || (actor != kSelf && !config.quiet_hours_when_approved) ||
      !context.memory().outlook || !context.memory().outlook->profile.covers_the_day()) {
    return std::nullopt;
  }
  // Of all policies, since they share the disks.
  std::vector<double> rates(24);
  for (const auto& [index, memory] : context.memories) {
    for (std::size_t hour = 0; memory.outlook && hour < rates.size(); ++hour) {
      const auto& [totals, seconds] = memory.outlook->profile.hours.at(hour);
      rates[hour] += classifier::rates_of(totals, seconds).requests_per_second;
    }
  }
  const int first =
      planner::quietest_hours({.requests_per_second_by_hour = rates}, config.quiet_hours)
          .value_or(0);
  double quiet_mean = 0;
  for (int hour = 0; hour < config.quiet_hours; ++hour)
    quiet_mean += rates[(first + hour) % 24] / config.quiet_hours;
  if (quiet_mean > kQuiet * std::reduce(rates.begin(), rates.end()) / 24) return std::nullopt;
  return fmt::format("{:02}:00-{:02}:00", first, (first + config.quiet_hours) % 24);
}

}  // namespace

AllowedHours step_hours(const PolicyContext& context, RolloutKind kind, const std::string& actor) {
  const std::optional<std::string> span = quiet_span(context, kind, actor);
  if (!span) return context.config.rollout.allowed_hours;
  AllowedHours hours;
  hours.allow(*span);
  return hours;
}

std::string ring_problem(const PolicyContext& context, const NodeStatus& node) {
  // A proxy without an agent cannot be asked. Of a ring made by hand, nothing is known there.
  if (!context.config.agents.enabled && node.disks.empty() && !context.state().live_ring_is_ours)
    return "";
  const std::string name = context.policy.storage.ring_name();
  const auto md5 = node.ring_md5s.find(name);
  if (md5 != node.ring_md5s.end() && !context.state().live_ring.empty() &&
      md5->second == context.ledger.ring(context.state().live_ring).md5) {
    return "";
  }
  if (const auto fault = node.ring_faults.find(name); fault != node.ring_faults.end()) {
    return fmt::format("a faulty {}.ring.gz: {}", name, fault->second);
  }
  if (md5 == node.ring_md5s.end()) return fmt::format("no {}.ring.gz", name);
  return fmt::format("{} {}.ring.gz",
                     is_past_digest(context.state(), md5->second) ? "an old" : "an unknown", name);
}

std::optional<Gate> distribution_gate(const PolicyContext& context) {
  std::set<std::string> hosts(context.config.proxies.begin(), context.config.proxies.end());
  if (context.state().live_ring.empty()) {
    for (const Node& node : context.seen.nodes()) {
      if (auto gate = silence_gate(context, node.host)) return gate;
    }
    return Gate{"rings", fmt::format("no node has the ring file that lies beside {}",
                                     context.policy.builder.string())};
  }
  for (const DiskKey& key : disks_with_data(context)) hosts.insert(key.host);
  for (const std::string& host : hosts) {
    if (auto gate = silence_gate(context, host)) return gate;
  }
  for (const std::string& host : hosts) {
    const std::string problem = ring_problem(context, context.seen.node(host));
    if (problem.empty()) continue;
    const Failures& failures = context.memory().publish_failures;
    const std::string cause = failures.contains(host) ? "; " + failures.at(host)
                              : context.state().live_ring_is_ours
                                  ? ""
                                  : "; the ring in use was made by hand, so distribute it by hand";
    return Gate{"rings", fmt::format("{} has {}{}", host, problem, cause)};
  }
  return std::nullopt;
}

std::optional<Gate> data_gate(const PolicyContext& context) {
  if (auto gate = distribution_gate(context)) return gate;
  if (auto gate = builder_gate(context)) return gate;
  if (auto gate = disks_gate(context)) return gate;
  if (context.is_settled()) return std::nullopt;
  const Arrival& arrival = context.memory().arrival;
  if (arrival.finding().empty()) {
    return Gate{"arrival", fmt::format("servers are loading the ring; then come probes of {}",
                                       counted(arrival.remaining(), "partition"))};
  }
  return Gate{"arrival", fmt::format("waiting for {}; {}",
                                     counted(arrival.remaining(), "partition"), arrival.finding())};
}

std::optional<Gate> client_gate(const PolicyContext& context, RolloutKind kind) {
  if (kind == RolloutKind::kEvacuate) return std::nullopt;
  const RolloutConfig& config = context.config.rollout;
  const WorkloadLog& log = context.seen.workload();
  if (!context.seen.telemetry_fresh()) {
    return Gate{"telemetry", log.silent_seconds() ? "no StatsD metric or log line for " +
                                                        format_duration(*log.silent_seconds())
                                                  : "no StatsD metric or log line has come yet"};
  }
  if (kind != RolloutKind::kRollback) {
    if (log.recent_seconds() < context.config.balance.window_seconds) {
      return Gate{"measuring", "the first window of traffic is not complete"};
    }
    // Of all policies: they share the disks, and so the budget.
    const classifier::TrafficRates seen = log.recent(std::nullopt);
    if (seen.error_rate > config.max_error_rate) {
      return Gate{"errors", fmt::format("{:.2f}% of requests fail; the budget is {:g}%",
                                        100 * seen.error_rate, 100 * config.max_error_rate)};
    }
    if (config.max_response_seconds > 0 && seen.response_seconds > config.max_response_seconds) {
      return Gate{"response_time",
                  fmt::format("requests take {:.0f} ms; the budget is {:g} ms",
                              1000 * seen.response_seconds, 1000 * config.max_response_seconds)};
    }
  }
  const Rollout* rollout = context.state().active_rollout();
  const std::string actor = rollout != nullptr ? rollout->actor : kSelf;
  if (step_hours(context, kind, actor).contains(context.clock.unix_seconds())) return std::nullopt;
  const std::optional<std::string> span = quiet_span(context, kind, actor);
  return Gate{"hours", span ? fmt::format("waiting for the quiet hours, {} UTC", *span)
                            : "outside the allowed hours"};
}

}  // namespace bacos::daemon
