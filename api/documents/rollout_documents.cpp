#include "api/documents/rollout_documents.h"

#include <algorithm>
#include <map>

#include "api/documents/applied_file_documents.h"
#include "api/documents/planner_documents.h"
#include "base/json.h"

namespace bacos::api {
namespace {

Json step_document(const daemon::StepRecord& step) {
  return {{"alpha", step.alpha},
          {"moves", step.moves},
          {"ring_version", step.ring_version},
          {"started_at", step.started_s},
          {"arrived_at", step.arrived_s},
          {"estimated_seconds", step.estimated_seconds},
          {"response_before_seconds", step.response_before_s},
          {"response_during_seconds", step.response_during_s},
          {"response_after_seconds", step.response_after_s},
          {"response_predicted_seconds", step.response_predicted_s},
          {"verdict",
           step.verdict == daemon::Verdict::kPending ? Json() : Json(word_for(step.verdict))}};
}

Json copying_document(const daemon::CopyProgress& copying, const Json& seconds_left) {
  const auto bytes = [&](auto partitions) {
    return copying.replica_bytes * static_cast<double>(partitions);
  };
  return {{"partitions_done", copying.partitions_done},
          {"partitions_total", copying.partitions_total},
          {"bytes_done", bytes(copying.partitions_done)},
          {"bytes_total", bytes(copying.partitions_total)},
          {"bytes_per_second", copying.paused ? Json(0)
                               : copying.partitions_per_second
                                   ? Json(bytes(*copying.partitions_per_second))
                                   : Json()},
          {"seconds_left", copying.seconds_left() ? seconds_left : Json()},
          {"copies_running", copying.copies_running},
          {"paused", copying.paused}};
}

Json rollout_document(const daemon::PolicyView& policy, const daemon::Rollout& rollout) {
  Json steps = Json::array();
  for (const daemon::StepRecord& step : rollout.steps) steps.push_back(step_document(step));
  const bool active = rollout.active();
  const std::optional<planner::Forecast> forecast = active ? policy.forecast : std::nullopt;
  const Json seconds_left = forecast && forecast->complete ? Json(forecast->seconds) : Json();
  return {{"id", rollout.id},
          {"policy", policy.ring.policy_index()},
          {"ring", policy.ring.name()},
          {"kind", word_for(rollout.kind)},
          {"state", word_for(rollout.phase)},
          {"active", active},
          {"actor", rollout.actor},
          {"reason", rollout.reason},
          {"started_at", rollout.started_s},
          {"ended_at", rollout.ended_s},
          {"alpha", rollout.alpha},
          {"automatic_alpha", rollout.automatic_alpha},
          {"total_moves", rollout.total_moves},
          {"progress", progress_of(policy, rollout)},
          {"replicas_in_flight", active ? policy.replicas_in_flight : 0},
          {"estimated_seconds", rollout.estimated_seconds},
          {"seconds_left", seconds_left},
          {"copying",
           active && policy.copying ? copying_document(*policy.copying, seconds_left) : Json()},
          {"forecast", forecast_document(forecast)},
          {"stalled", active && policy.stalled},
          {"gate", gate_document(active ? policy.gate : std::nullopt)},
          {"steps", std::move(steps)}};
}

}  // namespace

Json gate_document(const std::optional<daemon::Gate>& gate) {
  return gate ? Json{{"name", word_for(gate->kind)}, {"reason", gate->reason}} : Json();
}

const daemon::Rollout* active_rollout_of(const daemon::PolicyView& policy) {
  if (policy.rollouts.empty() || !policy.rollouts.back().active()) return nullptr;
  return &policy.rollouts.back();
}

double progress_of(const daemon::PolicyView& policy, const daemon::Rollout& rollout) {
  if (rollout.phase == daemon::RolloutPhase::kDone) return 1;
  if (rollout.total_moves == 0) return 0;
  const std::size_t made = rollout.moves_made();
  const std::size_t in_flight = rollout.active() ? std::min(made, policy.replicas_in_flight) : 0;
  return std::min(1.0,
                  static_cast<double>(made - in_flight) / static_cast<double>(rollout.total_moves));
}

Json proposals_document(const daemon::Snapshot& snapshot) {
  Json proposals = Json::array();
  for (const daemon::PolicyView& policy : snapshot.rings()) {
    if (!policy.proposal) continue;
    const daemon::Proposal& proposal = policy.proposal->proposal;
    proposals.push_back({{"id", proposal.id},
                         {"policy", policy.ring.policy_index()},
                         {"ring", policy.ring.name()},
                         {"created_at", proposal.created_s},
                         {"reason", proposal.reason},
                         {"forecast", forecast_document(policy.proposal->forecast)},
                         {"plan", plan_document(*policy.proposal->plan)}});
  }
  return {{"proposals", std::move(proposals)}};
}

Json rollouts_document(const daemon::Snapshot& snapshot) {
  std::map<std::int64_t, Json, std::greater<>> by_id;
  for (const daemon::PolicyView& policy : snapshot.rings()) {
    for (const auto& rollout : policy.rollouts)
      by_id[rollout.id] = rollout_document(policy, rollout);
  }
  Json rollouts = Json::array();
  for (auto& [id, rollout] : by_id) rollouts.push_back(std::move(rollout));
  return {{"rollouts", std::move(rollouts)}};
}

Json partitions_document(const daemon::Snapshot& snapshot) {
  Json partitions = Json::array();
  std::size_t count = 0;
  for (const daemon::PolicyView& policy : snapshot.rings()) {
    count += policy.held.count;
    for (const daemon::HeldPartition& held : policy.held.listed) {
      partitions.push_back({{"policy", policy.ring.policy_index()},
                            {"ring", policy.ring.name()},
                            {"partition", held.partition},
                            {"state", word_for(held.hold)},
                            {"disks", held.disks},
                            {"reason", held.reason}});
    }
  }
  return {{"count", count}, {"partitions", std::move(partitions)}};
}

Json history_document(const std::vector<daemon::AuditEntry>& entries) {
  Json list = Json::array();
  for (const daemon::AuditEntry& entry : entries) {
    list.push_back({{"id", entry.id},
                    {"at", entry.time_s},
                    {"actor", entry.actor},
                    {"action", entry.action},
                    {"policy", entry.ring ? entry.ring->policy_index() : std::nullopt},
                    {"ring", entry.ring ? Json(entry.ring->name()) : Json()},
                    {"ring_version", entry.ring_version},
                    {"reason", entry.reason}});
  }
  return {{"entries", std::move(list)}};
}

int job_status(const daemon::Job& job) {
  switch (job.phase) {
    case daemon::JobPhase::kQueued:
    case daemon::JobPhase::kRunning:
      return 202;
    case daemon::JobPhase::kDone:
      return 200;
    case daemon::JobPhase::kInvalid:
      return 400;
    case daemon::JobPhase::kNotFound:
      return 404;
    case daemon::JobPhase::kRefused:
      return 409;
    case daemon::JobPhase::kFailed:
      break;
  }
  return 500;
}

Json job_document(const daemon::Job& job) {
  std::string_view state = job.phase == daemon::JobPhase::kQueued ? "queued" : "running";
  if (job.finished()) state = job.phase == daemon::JobPhase::kDone ? "done" : "failed";
  const Json subject = job.result.subject_id != 0 ? Json(job.result.subject_id) : Json();
  const bool about_proposal =
      job.command.verb == daemon::Verb::kPlan || job.command.verb == daemon::Verb::kReject;
  return {{"id", job.id},
          {"state", state},
          {"status", job_status(job)},
          {"message", job.result.message},
          {"disks", job.result.disks},
          {"refills", job.result.refills},
          {"review", job.result.review ? review_document(*job.result.review) : Json()},
          {"proposal", about_proposal ? subject : Json()},
          {"rollout", about_proposal ? Json() : subject}};
}

}  // namespace bacos::api
