// The jobs that decide where a ring should end up.
#include "base/error.h"
#include "base/text.h"
#include "daemon/act/matrix_file.h"
#include "daemon/act/runners.h"
#include "daemon/situation/conditions.h"
#include "daemon/situation/damage.h"
#include "daemon/situation/read_shares.h"
#include "planner/matrix/training.h"
#include "planner/plan/profile_plan.h"
#include "ring/naming.h"

namespace bacos::daemon {
namespace {

constexpr double kLeastPhaseGain = 1.05;
// Filling the matrix builds a ring for every set of weights.
constexpr std::size_t kMaxReplicasOnlyToShow = 200'000;
constexpr std::size_t kMaxClassesOnlyToShow = 3;

// The configured file, or else the stored training rows, or else the model. Has no cells while the
// model lacks measurements, or where it would only be shown and the ring is large.
planner::Matrix find_matrix(const JobContext& context) {
  const RingSituation ring = context.ring();
  const BalanceConfig& balance = ring.config().balance;
  if (!balance.matrix_file.empty()) return load_matrix(balance.matrix_file);
  if (auto rows = context.store.training_rows(ring.id().policy); !rows.empty()) {
    return planner::build_matrix(std::move(rows));
  }
  const ring::Builder& builder = ring.current().builder;
  const std::size_t classes = ring.observed().ratings->classes().size();
  const bool affordable = ring::entry_count(builder.table) <= kMaxReplicasOnlyToShow &&
                          classes <= kMaxClassesOnlyToShow;
  if (why_unmeasured(ring) || !(balance.use_matrix || affordable)) return {};
  return planner::build_matrix(planner::predict_rows(builder, observed_conditions(ring, {}),
                                                     balance.limits, {}, context.stop));
}

planner::PlanRequest request_for(const JobContext& context, const planner::Conditions& conditions) {
  const RingSituation ring = context.ring();
  const ring::Builder& builder = ring.current().builder;
  planner::PlanRequest request{
      .conditions = conditions,
      .limits = ring.limits(),
      .current_read_weights = read_weights_in_force(ring, conditions, context.stop),
      .pinned = ring.state().pinned,
      .stop = context.stop};
  // Heat passes sooner than data moves, so only read weights answer it.
  request.conditions.read_heat.clear();
  std::set<ring::DeviceId> closed = down_device_ids(ring);
  for (const std::string& search : ring.config().balance.left_alone) {
    for (const ring::DeviceId id : ring::search_devices(builder.devices, search)) closed.insert(id);
  }
  for (const ring::DeviceId id : closed) {
    request.conditions.disks.at(id).takes_no_data = true;
    request.pinned.insert(id);
  }
  // A leased disk must not take more than can be moved off it in time, and the speed of an
  // unmeasured one is a guess.
  for (const std::optional<ring::Device>& device : builder.devices) {
    if (device && (ring.all.state.find_order(key_of(*device)) != nullptr ||
                   !ring.observed().ratings->knows(key_of(*device)))) {
      request.pinned.insert(device->id);
    }
  }
  return request;
}

planner::Plan plan_by_strategy(const RingSituation& ring, const planner::PlanRequest& request) {
  const ring::Builder& builder = ring.current().builder;
  if (!ring.config().balance.use_matrix) return planner::make_plan(builder, request);
  const Modelling& model = ring.memory().modelling;
  if (!model.matrix_problem.empty()) throw InputError(model.matrix_problem);
  const planner::Workload& workload = request.conditions.workload;
  const planner::MatrixCell& cell =
      planner::look_up(*model.matrix, workload.clients, 100 * workload.read_share);
  return planner::plan_class_weights(builder, request, cell.weights);
}

// The heaviest phases, once every hour of the day has been seen.
std::optional<planner::WorkloadProfile> whole_day(const RingSituation& ring) {
  const std::shared_ptr<const AdviceBasis>& basis = ring.memory().modelling.advice_basis;
  if (!basis || basis->phases.empty() || !basis->profile.covers_the_day()) return std::nullopt;
  return planner::WorkloadProfile{.phases = basis->phases};
}

// One ring for all phases is not moved by their swings. What has lasted is the time in which the
// profile's requests would have been served sooner.
LastingWorkload lasting_over_the_day(const RingSituation& ring, const planner::ProfilePlan& day) {
  const std::vector<classifier::Phase>& phases =
      ring.memory().modelling.advice_basis->profile.phases;
  LastingWorkload lasting;
  for (std::size_t at = 0; at < day.phases.size(); ++at) {
    if (1 + day.phases[at].gain_from_moves > kLeastPhaseGain)
      lasting.seconds += phases.at(at).seconds();
  }
  return lasting;
}

// The matrix is the operator's choice of method, and is not second-guessed by the model.
planner::Payback payback_of(const RingSituation& ring, const planner::PlanSummary& plan,
                            const planner::Conditions& conditions, double seconds) {
  if (ring.config().balance.use_matrix) return {.repays = true};
  return planner::weigh_move(plan, conditions, seconds);
}

}  // namespace

job::MakePlan::Result run(const job::MakePlan& job, const JobContext& context) {
  const RingSituation ring = context.ring();
  const BalanceConfig& balance = ring.config().balance;
  const bool on_request = job.ticket != 0;
  LastingWorkload lasting =
      ring.observed().traffic.lasting(ring.id().policy, balance.lasting_seconds);
  const bool is_for_now = on_request && ring.traffic().requests_per_second > 0;
  planner::Conditions conditions =
      observed_conditions(ring, planner_workload(is_for_now ? ring.traffic() : lasting.mean));
  job::MakePlan::Result result{.calibration = conditions.calibration};
  planner::Plan plan;
  try {
    const planner::PlanRequest request = request_for(context, conditions);
    if (const auto profile = on_request || balance.use_matrix ? std::nullopt : whole_day(ring)) {
      planner::ProfilePlan day = planner::plan_day(ring.current().builder, request, *profile);
      conditions.workload = day.planned_for;
      lasting = lasting_over_the_day(ring, day);
      plan = std::move(day.plan);
      plan.reason = "over the whole day, " + plan.reason;
    } else {
      plan = plan_by_strategy(ring, request);
    }
  } catch (const Error& refusal) {
    plan.reason = refusal.what();
    result.failure = std::current_exception();
  }
  result.plan = static_cast<const planner::PlanSummary&>(plan);
  if (plan.outcome != planner::Outcome::kRebalance) return result;
  result.swings = lasting.swings;
  result.payback = payback_of(ring, plan, conditions, job::MakePlan::kHorizonSeconds);
  result.has_lasted = lasting.seconds >= balance.lasting_seconds &&
                      payback_of(ring, plan, conditions, lasting.seconds).repays;
  result.proposal = {.target = blob_of(plan.target), .plan = blob_of(result.plan)};
  if (on_request || (result.payback.repays && !result.swings))
    result.proposal.outline = outline_proposal(context, plan.target);
  return result;
}

job::FindMatrix::Result run(const job::FindMatrix& /*job*/, const JobContext& context) {
  try {
    return {.matrix = std::make_shared<planner::Matrix>(find_matrix(context))};
  } catch (const Error& error) {
    return {.problem = error.what()};
  }
}

}  // namespace bacos::daemon
