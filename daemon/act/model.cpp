// The jobs that run the model on the ring as it is.
#include <algorithm>

#include "daemon/act/runners.h"
#include "daemon/situation/conditions.h"
#include "daemon/situation/experience.h"
#include "daemon/situation/read_shares.h"
#include "planner/model/calibration.h"
#include "planner/model/steering.h"

namespace bacos::daemon {
namespace {

constexpr double kAvoidedWeight = 1e-6;
// Each costs a run of the model, and of the search for read weights.
constexpr std::size_t kMostModelledPhases = 6;

classifier::Profile live_profile(const RingSituation& ring) {
  classifier::Profile profile = ring.observed().traffic.profile(ring.id().policy);
  profile.window_seconds = static_cast<std::int64_t>(ring.config().balance.window_seconds);
  profile.assumptions =
      "Phases and hours are of all proxies, over up to a week. Clients are requests in flight, so "
      "idle ones are invisible. ";
  if (const HeatLog* heat = heat_of(ring)) {
    heat->describe(ring.current().builder, planner_policy(ring.policy).data_fragments, profile);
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

planner::HeadroomSummary tightest_headroom(const AdviceBasis& basis, const std::stop_token& stop) {
  return planner::summarise(
      std::ranges::max(planner::headroom_by_phase(*basis.builder, basis.conditions, basis.phases,
                                                  basis.limits, basis.expectations, stop),
                       {}, &planner::Headroom::used));
}

}  // namespace

// Saturated disks set the request rate, and then waits follow the number of clients. Otherwise
// clients set it, and waits follow the disks' utilisation at that rate.
job::ExpectResponse::Result run(const job::ExpectResponse& job, const JobContext& context) {
  constexpr double kSaturated = 0.85;
  constexpr double kLikeRate = 1.1;
  const RingSituation ring = context.ring();
  const Rollout& rollout = *ring.state().active_rollout();
  const StepRecord& step = rollout.steps.back();
  planner::Conditions conditions = observed_conditions(ring, step.workload_before);
  struct Point {
    double response_s;
    double utilisation;
  };
  const auto point_of = [&](const BuilderBlob& stored, const ClientExperience& experience) {
    conditions.workload = workload_behind(experience, step.workload_before.object_bytes);
    const planner::ReadWeights weights =
        ring.config().balance.limits.read_steering
            ? planner::best_read_weights(stored->builder, conditions, {}, context.stop)
            : planner::ReadWeights();
    const planner::Prediction prediction = planner::predict(stored->builder, conditions, weights);
    return Point{
        prediction.response_seconds,
        std::min(kSaturated, experience.requests_per_second / prediction.peak_requests_per_second)};
  };
  const ClientExperience baseline = baseline_of(step);
  const Point before = point_of(rollout.before_last_step, baseline);
  const Point without = point_of(rollout.before_last_step, job.now);
  const Point with = point_of(ring.state().builder, job.now);
  if (before.utilisation >= kSaturated)
    return {without.response_s / before.response_s, with.response_s / before.response_s};
  const auto queueing = [&](const Point& now) {
    return std::max(1.0, (1 - before.utilisation) / (1 - now.utilisation));
  };
  return {queueing(without), queueing(with),
          without.utilisation < kSaturated ||
              job.now.requests_per_second <= kLikeRate * baseline.requests_per_second};
}

job::WeighReads::Result run(const job::WeighReads& job, const JobContext& context) {
  const RingSituation ring = context.ring();
  const StoredRing& live = *ring.state().live_ring;
  auto weights = std::make_shared<planner::ReadWeights>();
  if (why_unmeasured(ring) || live.table_digest != ring.current().table_digest) {
    for (const ring::DeviceId id : job.avoid) (*weights)[id] = kAvoidedWeight;
  } else {
    *weights = planner::best_read_weights(live.ring, observed_conditions(ring, job.workload),
                                          job.avoid, context.stop);
  }
  return weights;
}

planner::Calibration run(const job::Calibrate& /*job*/, const JobContext& context) {
  const RingSituation ring = context.ring();
  const classifier::TrafficRates traffic = ring.observed().traffic.last_window(ring.id().policy);
  const ring::Builder& builder = ring.current().builder;
  const UsedIopsByDisk& used = *ring.observed().window_iops;
  planner::Observation observation{traffic.requests_per_second, traffic.response_seconds};
  const bool is_alone = has_disks_to_itself(ring);
  for (const std::optional<ring::Device>& device : builder.devices) {
    if (is_alone && device && used.contains(key_of(*device)))
      observation.disks[device->id] = used.at(key_of(*device));
  }
  const planner::Conditions conditions = observed_conditions(ring, planner_workload(traffic));
  return planner::calibrate(builder, conditions,
                            read_weights_in_force(ring, conditions, context.stop), observation,
                            context.stop);
}

job::PrepareAdvice::Result run(const job::PrepareAdvice& job, const JobContext& context) {
  const RingSituation ring = context.ring();
  const Config& config = ring.config();
  AdviceBasis basis{
      .profile = live_profile(ring),
      .builder = {ring.state().builder.shared(), &ring.current().builder},
      .conditions = observed_conditions(ring, {}),
      .limits = config.balance.limits,
      .expectations = {.growth = ring.observed().traffic.trend().growth(ring.id().policy)},
      .proxies = std::max(1, static_cast<int>(config.proxies.size())),
      .why_no_model = why_unmeasured(ring).value_or("")};
  basis.phases = heaviest_phases(basis.profile);
  if (config.rollout.max_response_seconds > 0)
    basis.expectations.response_goal_seconds = config.rollout.max_response_seconds;
  if (!basis.builder->removed_devices.empty())
    basis.why_no_model = "devices have been removed from the builder: rebalance it first";
  if (!job.with_new_headroom) {
    basis.headroom = ring.memory().modelling.advice_basis->headroom;
  } else if (basis.why_no_model.empty() && !basis.phases.empty()) {
    basis.headroom = tightest_headroom(basis, context.stop);
  }
  return std::make_shared<AdviceBasis>(std::move(basis));
}

}  // namespace bacos::daemon
