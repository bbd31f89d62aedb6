// The job that works out what a cluster file would change.
#include <fmt/core.h>

#include "base/error.h"
#include "base/text.h"
#include "daemon/act/runners.h"
#include "daemon/observe/presence.h"
#include "daemon/situation/conditions.h"
#include "daemon/situation/conformance.h"
#include "daemon/situation/forecasts.h"

namespace bacos::daemon {
namespace {

std::string why_not_held(const Situation& all, const RingId& id) {
  if (all.memory.rings.contains(id))
    return "its builder cannot be read: " + all.memory.rings.at(id).files.problem;
  return fmt::format(
      "the daemon does not hold this ring; it needs {}.builder in its builder_dir, {} and a "
      "restart. `bacos cluster step` creates a new ring",
      id.name(), id.holds_databases() ? "cluster.databases = true" : "the policy in swift.conf");
}

Survey survey_joining(const JobContext& context, const RingId& id, planner::RingChanges& changes,
                      bool is_forced) {
  std::vector<Newcomer> newcomers;
  for (const planner::DiskChange& change : changes.disks) {
    if (change.kind == planner::DiskChange::Kind::kJoin) newcomers.push_back({id, change.device});
  }
  if (newcomers.empty()) return {};
  find_neighbours(newcomers, id, context.all.state.rings.at(id).builder->builder);
  Survey survey = context.cluster.survey_once(nodes_of_newcomers(newcomers));
  std::set<std::pair<std::string, bool>> silent_hosts;
  for (const Newcomer& newcomer : newcomers) {
    const ring::Device& device = newcomer.device;
    const std::optional<std::string> cause = why_absent(survey, newcomer);
    const bool is_silent = !survey.at(device.ip).error.empty();
    // That is how a new server with servers_per_port learns of its ports.
    const bool is_excused = is_forced || (is_silent && changes.weights.at(device.id) == 0);
    if (!cause || (is_silent && !silent_hosts.emplace(device.ip, is_excused).second)) continue;
    (is_excused ? changes.notes : changes.refusals).push_back(*cause);
  }
  return survey;
}

// As if the file had been applied.
Situation supposing(const Situation& all, const Command& command, const RingId& id,
                    const planner::RingChanges& changes, const Survey& joining) {
  Situation supposed = all;
  supposed.state.applied.file = command.file;
  supposed.state.rings.at(id).builder = blob_of(changes.prepared);
  for (const ring::DeviceId dead : changes.dead) {
    supposed.state.orders.insert(supposed.state.orders.begin(),
                                 {key_of(*changes.prepared.devices[dead]), OrderKind::kEvacuate});
  }
  auto observed = std::make_shared<Observation>(all.observed());
  observed->survey.insert(joining.begin(), joining.end());
  supposed.facts.observed = std::move(observed);
  return supposed;
}

planner::RingReview review_moves(const RingSituation& ring, const planner::RingChanges& changes,
                                 const std::stop_token& stop) {
  const planner::RingPlanRequest request{planner_policy(ring.policy), observed_disks(ring),
                                         ring.limits(), stop};
  const planner::RingPlan plan = planner::plan_ring(*ring.described(), changes, request);
  const double alpha =
      alpha_in_file(ring, plan.replicas_to_move).value_or(first_alpha(ring.config().rollout));
  return planner::review_plan(
      *ring.described(), changes, request, plan,
      {planner::move_budget(plan.replicas_to_move, alpha),
       static_cast<std::int64_t>(ring.now().unix_s), present_of(ring).pace});
}

planner::RingReview review_ring(const JobContext& context, const Command& command,
                                const planner::DescribedRing& described) {
  const RingId id = swift::ring_named(described.name).value();
  const Situation& all = context.all;
  if (!all.memory.rings.contains(id) || all.state.rings.at(id).builder.empty()) {
    return {.ring = described.name,
            .refusals = {described.place(described.line) + ": " + why_not_held(all, id)}};
  }
  const RingSituation ring(all, all.config().policy(id));
  planner::RingChanges changes = changes_for(ring, described);
  if (const std::string& problem = ring.memory().files.problem; !problem.empty())
    changes.refusals.push_back(problem);
  const Survey joining = survey_joining(context, id, changes, command.force);
  if (changes.refusals.empty() && changes.needs_placing) {
    try {
      const Situation supposed = supposing(all, command, id, changes, joining);
      return review_moves({supposed, ring.policy}, changes, context.stop);
    } catch (const Error& refusal) {
      changes.refusals.emplace_back(refusal.what());
    }
  }
  return planner::review_changes(described, changes);
}

}  // namespace

job::ReviewFile::Result run(const job::ReviewFile& job, const JobContext& context) {
  auto review = std::make_shared<FileReview>();
  review->reverts_drift = job.command.reverts_drift;
  for (const planner::DescribedRing& described : job.command.file->content.rings)
    review->rings.push_back(review_ring(context, job.command, described));
  return review;
}

}  // namespace bacos::daemon
