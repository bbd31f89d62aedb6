#include "daemon/decide/outlook.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/decide/conditions.h"

namespace bacos::daemon {
namespace {

// Each costs a run of the model, and of the search for read weights.
constexpr std::size_t kMostModelledPhases = 6;

classifier::Profile live_profile(const PolicyContext& context) {
  classifier::Profile profile = context.seen.workload().profile(context.index());
  profile.window_seconds = static_cast<std::int64_t>(context.config.balance.window_seconds);
  profile.assumptions =
      "Phases and hours are of all proxies, over up to a week. Clients are requests in flight, so "
      "idle ones are invisible. ";
  if (const HeatLog* heat = heat_of(context)) {
    heat->describe(context.current().builder, planner_policy(context.policy).data_fragments,
                   profile);
    profile.assumptions +=
        "Hot items are from this daemon's logs of the last hours, scaled to all requests. Disks' "
        "figures assume reads that are not steered.";
  } else {
    profile.assumptions += "StatsD names no object: hot items need telemetry.proxy_logs.";
  }
  return profile;
}

std::vector<planner::WorkloadPhase> heaviest_phases(const classifier::Profile& profile) {
  std::vector<planner::WorkloadPhase> phases;
  for (const classifier::Phase& phase : profile.phases) {
    if (phases.size() == kMostModelledPhases) break;
    phases.push_back({.workload = planner_workload(phase.workload()),
                      .requests = phase.totals.requests(),
                      .weight_share = profile.weight_share(phase)});
  }
  return phases;
}

planner::HeadroomSummary tightest_headroom(const AdviceBasis& outlook) {
  return planner::summarise(
      std::ranges::max(planner::headroom_by_phase(*outlook.builder, outlook.conditions,
                                                  outlook.phases, outlook.limits, outlook.future),
                       {}, &planner::Headroom::used));
}

}  // namespace

void update_outlook(const PolicyContext& context) {
  PolicyMemory& memory = context.memory();
  const std::string inputs =
      fmt::format("{} {}", context.state().builder, context.seen.knowledge_version());
  const bool same_cluster = inputs == memory.outlook_for;
  if (same_cluster && !context.seen.window_just_ended()) return;
  memory.outlook_for = inputs;

  const Config& config = context.config;
  AdviceBasis outlook{.profile = live_profile(context),
                      .builder = context.ledger.shared_builder(context.state().builder),
                      .conditions = observed_conditions(context, {}),
                      .limits = config.balance.limits,
                      .future = {.growth = context.seen.workload().trend().growth(context.index())},
                      .proxies = std::max(1, static_cast<int>(config.proxies.size())),
                      .why_no_model = why_unmeasured(context).value_or("")};
  outlook.phases = heaviest_phases(outlook.profile);
  if (config.rollout.max_response_seconds > 0)
    outlook.future.response_goal_seconds = config.rollout.max_response_seconds;
  if (!outlook.builder->removed_devices.empty())
    outlook.why_no_model = "devices have been removed from the builder: rebalance it first";

  const double now_s = context.clock.steady_seconds();
  if (same_cluster && now_s < memory.headroom_again_s && memory.outlook) {
    outlook.headroom = memory.outlook->headroom;
  } else if (outlook.why_no_model.empty() && !outlook.phases.empty()) {
    outlook.headroom = tightest_headroom(outlook);
    memory.headroom_again_s = now_s + config.balance.plan_seconds;
  } else {
    memory.headroom_again_s = 0;
  }
  memory.outlook = std::make_shared<const AdviceBasis>(std::move(outlook));
}

std::optional<planner::WorkloadProfile> whole_day(const PolicyContext& context) {
  const std::shared_ptr<const AdviceBasis>& outlook = context.memory().outlook;
  if (!outlook || outlook->phases.empty() || !outlook->profile.covers_the_day())
    return std::nullopt;
  return planner::WorkloadProfile{.phases = outlook->phases};
}

}  // namespace bacos::daemon
