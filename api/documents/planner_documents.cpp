#include "api/documents/planner_documents.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/json.h"
#include "planner/formats/timings_file.h"

namespace bacos::api {
namespace {

constexpr int kOfflinePlanVersion = 1;

Json assessment_document(const planner::Assessment& assessment) {
  Json classes = Json::array();
  for (const auto& [name, share] : assessment.classes) {
    classes.push_back({{"name", name},
                       {"disks", share.disks},
                       {"replica_share", share.replica_share},
                       {"read_share", share.read_share},
                       {"max_utilisation", share.utilisation},
                       {"max_fill", share.fill}});
  }
  return {{"requests_per_second", assessment.prediction.requests_per_second},
          {"response_seconds", assessment.prediction.response_seconds},
          {"peak_requests_per_second", assessment.prediction.peak_requests_per_second},
          {"usable_bytes", assessment.usable_bytes},
          {"full_in_seconds", assessment.full_in_seconds},
          {"bottleneck", assessment.prediction.bottleneck.resource},
          {"max_fill", assessment.fill},
          {"dispersion", assessment.dispersion},
          {"downtime_hours", assessment.downtime_hours},
          {"classes", std::move(classes)}};
}

Json prediction_document(const planner::Prediction& prediction) {
  Json disks = Json::object();
  for (const auto& [id, load] : prediction.disks) {
    disks[std::to_string(id)] = {{"replica_share", load.replica_share},
                                 {"read_share", load.read_share},
                                 {"utilisation", load.utilisation},
                                 {"read_iops", load.read_iops},
                                 {"write_iops", load.write_iops}};
  }
  const planner::Bottleneck& bottleneck = prediction.bottleneck;
  return {{"requests_per_second", prediction.requests_per_second},
          {"peak_requests_per_second", prediction.peak_requests_per_second},
          {"response_seconds", prediction.response_seconds},
          {"read_response_seconds", prediction.read_response_seconds},
          {"write_response_seconds", prediction.write_response_seconds},
          {"bottleneck",
           {{"resource", bottleneck.resource},
            {"device", bottleneck.device},
            {"class_name", bottleneck.class_name},
            {"utilisation", bottleneck.utilisation}}},
          {"disks", std::move(disks)}};
}

Json offline_steps_document(const std::vector<planner::OfflineStep>& steps) {
  Json list = Json::array();
  for (const planner::OfflineStep& step : steps) {
    const std::string name = step_name(list.size(), steps.size());
    list.push_back({{"builder", name + ".builder"},
                    {"ring", name + ".ring.gz"},
                    {"moves", step.moves},
                    {"least_copy_seconds", step.least_copy_seconds},
                    {"rated_seconds", step.rated_seconds},
                    {"receiving", step.receiving},
                    {"estimated_seconds", step.estimated_seconds}});
  }
  return list;
}

Json phase_plans_document(const std::vector<planner::PhasePlan>& phases) {
  Json list = Json::array();
  for (const planner::PhasePlan& phase : phases) {
    list.push_back({{"workload", workload_document(phase.workload)},
                    {"read_weights", phase_weights_file(list.size())},
                    {"requests_per_second_before", phase.requests_per_second_before},
                    {"requests_per_second_after", phase.requests_per_second_after}});
  }
  return list;
}

}  // namespace

Json workload_document(const planner::Workload& workload) {
  return {{"clients", workload.clients},
          {"read_share", workload.read_share},
          {"object_bytes", workload.object_bytes},
          {"think_seconds", workload.think_seconds},
          {"offered_requests_per_second",
           workload.requests_per_second > 0 ? Json(workload.requests_per_second) : Json()},
          {"head_share", workload.head_share},
          {"miss_share", workload.miss_share},
          {"cached_share", workload.cached_share},
          {"bodiless_share", workload.bodiless_share}};
}

Json full_assessment_document(const planner::Assessment& assessment) {
  Json classes = Json::object();
  for (const auto& [name, share] : assessment.classes) {
    classes[name] = {{"disks", share.disks},
                     {"replica_share", share.replica_share},
                     {"read_share", share.read_share},
                     {"utilisation", share.utilisation},
                     {"fill", share.fill}};
  }
  return {{"prediction", prediction_document(assessment.prediction)},
          {"classes", std::move(classes)},
          {"fill", assessment.fill},
          {"usable_bytes", assessment.usable_bytes},
          {"full_in_seconds", assessment.full_in_seconds},
          {"dispersion", assessment.dispersion},
          {"downtime_hours", assessment.downtime_hours}};
}

Json plan_document(const planner::PlanSummary& plan) {
  return {{"outcome", planner::outcome_name(plan.outcome)},
          {"reason", plan.reason},
          {"warnings", plan.warnings},
          {"replicas_to_move", plan.replicas_to_move},
          {"bytes_to_move", plan.bytes_to_move},
          {"partitions_losing_domains", plan.partitions_losing_domains},
          {"before", assessment_document(plan.before)},
          {"routed", plan.workload ? assessment_document(plan.routed) : Json()},
          {"workload", plan.workload ? workload_document(*plan.workload) : Json()},
          {"repay_seconds", plan.repay_seconds},
          {"needs_plugin", !plan.read_weights.empty()},
          {"after", assessment_document(plan.after)}};
}

Json forecast_document(const std::optional<planner::Forecast>& forecast) {
  if (!forecast) return nullptr;
  Json steps = Json::array();
  for (const planner::StepForecast& step : forecast->steps) {
    steps.push_back({{"moves", step.moves},
                     {"count", step.count},
                     {"starts_in_seconds", step.starts_in_seconds},
                     {"seconds", step.seconds}});
  }
  return {{"seconds", forecast->seconds},
          {"timed_steps", forecast->timed_steps},
          {"complete", forecast->complete},
          {"running_seconds_left", forecast->running_seconds_left},
          {"steps", std::move(steps)}};
}

Json timings_document(const planner::StepHistory& history) {
  Json steps = Json::array();
  for (const planner::TimedStep& step : history.steps) {
    steps.push_back({{"rated_seconds", step.rated_seconds},
                     {"seconds", step.seconds},
                     {"checks_seconds", step.checks_seconds},
                     {"receiving", step.receiving}});
  }
  return {{"version", planner::kTimingsVersion},
          {"object_bytes", history.object_bytes},
          {"steps", std::move(steps)}};
}

Json matrix_cell_document(const planner::MatrixCell& cell) {
  return {{"clients", cell.clients},        {"reads", cell.read_percent},
          {"weights", cell.weights},        {"response_ms", cell.response_ms},
          {"error_rate", cell.error_rate},  {"cost", cell.cost},
          {"experiments", cell.experiments}};
}

Json offline_plan_document(const planner::ProfilePlan& planned, const planner::OfflineSteps& steps,
                           std::optional<int> quiet_from_hour) {
  const planner::Plan& plan = planned.plan;
  Json read_weights = Json::object();
  for (const auto& [id, weight] : plan.read_weights) read_weights[std::to_string(id)] = weight;
  return {{"version", kOfflinePlanVersion},
          {"outcome", planner::outcome_name(plan.outcome)},
          {"code", static_cast<int>(plan.outcome)},
          {"reason", plan.reason},
          {"warnings", plan.warnings},
          {"before", full_assessment_document(plan.before)},
          {"after", full_assessment_document(plan.after)},
          {"steered_requests_per_second", plan.routed.prediction.requests_per_second},
          {"routed", full_assessment_document(plan.routed)},
          {"repay_seconds", plan.repay_seconds},
          {"read_weights", std::move(read_weights)},
          {"read_affinity",
           {{"setting", plan.read_affinity.setting},
            {"requests_per_second", plan.read_affinity.requests_per_second},
            {"response_seconds", plan.read_affinity.response_seconds}}},
          {"replicas_to_move", plan.replicas_to_move},
          {"bytes_to_move", plan.bytes_to_move},
          {"partitions_losing_domains", plan.partitions_losing_domains},
          {"rated_object_bytes", steps.rated_object_bytes},
          {"least_seconds", steps.least_seconds},
          {"estimated_seconds", steps.estimated_seconds},
          {"steps", offline_steps_document(steps.steps)},
          {"workload", workload_document(planned.planned_for)},
          {"phases", phase_plans_document(planned.phases)},
          {"quiet_from_hour", quiet_from_hour}};
}

std::string step_name(std::size_t index, std::size_t count) {
  const std::size_t digits = std::max<std::size_t>(2, std::to_string(count).size());
  return fmt::format("step-{:0{}}", index + 1, digits);
}

std::string phase_weights_file(std::size_t index) {
  return fmt::format("read-weights-phase-{:02}.json", index + 1);
}

}  // namespace bacos::api
