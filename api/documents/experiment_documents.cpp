#include "api/documents/experiment_documents.h"

#include "base/json.h"
#include "experiments/comparison.h"

namespace bacos::api {
namespace {

Json evaluation_run_document(const experiments::EvaluationRun& run) {
  return {{"round", run.round},
          {"clients", run.workload.clients},
          {"reads", run.workload.read_percent},
          {"configuration", run.configuration},
          {"measured_from", run.measured_from_s},
          {"measures", run.measures},
          {"failures", run.failures}};
}

Json estimate_document(const experiments::Estimate& estimate) {
  return {{"mean", estimate.mean}, {"margin", estimate.margin}};
}

const char* significance_text(experiments::Significance verdict) {
  using experiments::Significance;
  if (verdict == Significance::kTooFewRounds) return "too few rounds";
  if (verdict == Significance::kNotSignificant) return "not significant";
  return verdict == Significance::kBetter ? "better" : "worse";
}

Json measure_document(const experiments::ComparedMeasure& measure) {
  Json document = estimate_document(measure.value);
  if (const auto& change = measure.change) {
    document["difference"] = estimate_document(change->difference);
    document["change_percent"] = change->percent ? estimate_document(*change->percent) : Json();
    document["verdict"] = significance_text(change->verdict);
  }
  return document;
}

Json compared_workload_document(const experiments::EvaluationDesign& design,
                                const experiments::EvaluationRuns& runs,
                                const experiments::EvaluationLoad& workload) {
  const experiments::ComparedWorkload compared = compare_runs(design, runs, workload);
  Json results = Json::array();
  for (const auto& [errors, measures] : compared.configurations) {
    Json result{{"name", design.configurations[results.size()].name}, {"errors", errors}};
    for (const experiments::EvaluationMeasure& measure : experiments::kEvaluationMeasures) {
      const std::string key(measure.key);
      result["measures"][key] =
          measures.contains(key) ? measure_document(measures.at(key)) : Json();
    }
    results.push_back(std::move(result));
  }
  return {{"clients", workload.clients},
          {"reads", workload.read_percent},
          {"rounds", compared.rounds},
          {"results", std::move(results)}};
}

Json replayed_phase_document(const experiments::Replay& replay, std::size_t index,
                             const experiments::ReplaySettings& settings) {
  const experiments::ReplayPhase& phase = replay.phases[index];
  Json measured;
  if (const swift::LoadResult* result = replay.result_of(index)) {
    measured = {{"requests_per_second", phase.measured_requests_per_second},
                {"mean_ms", result->all().mean_ms()},
                {"p99_ms", result->all().percentile_ms(99)},
                {"errors", result->total_failures()},
                {"failures", result->failures}};
  }
  return {{"chosen", phase.chosen},
          {"weight_share", phase.logged.weight_share},
          {"clients", phase.played.clients},
          {"think_seconds", phase.played.think_seconds},
          {"read_share", phase.played.read_share},
          {"object_bytes", phase.played.object_bytes},
          {"objects", phase.chosen ? experiments::objects_to_read(phase.played, settings) : 0},
          {"requests", phase.logged.requests},
          {"logged_seconds", phase.logged.seconds},
          {"measured", measured},
          {"estimated_seconds", replay.estimate ? Json(phase.estimated_seconds) : Json()}};
}

}  // namespace

Json training_document(const experiments::TrainingResult& result,
                       const std::vector<planner::TrainingRow>& stored) {
  const planner::Matrix matrix = stored.empty() ? planner::Matrix() : planner::build_matrix(stored);
  Json rows = Json::array();
  for (const planner::TrainingRow& row : stored) {
    const bool best =
        planner::look_up(matrix, row.clients, row.read_percent).weights == row.weights;
    rows.push_back({{"clients", row.clients},
                    {"reads", row.read_percent},
                    {"weights", row.weights},
                    {"response_ms", row.response_ms},
                    {"error_rate", row.error_rate},
                    {"best", best}});
  }
  return {{"experiments", result.rows.size()},
          {"interrupted", result.interrupted},
          {"rows", std::move(rows)}};
}

Json evaluation_document(const experiments::EvaluationDesign& design,
                         const experiments::EvaluationRuns& runs, const ring::Ring& original,
                         const planner::Policy& policy, bool interrupted) {
  Json document{{"version", 1},
                {"confidence", experiments::kIntervalConfidence},
                {"rounds", design.rounds},
                {"warm_up_seconds", design.warm_up_s},
                {"seconds", design.duration_s},
                {"object_bytes", design.object_bytes},
                {"think_ms", design.think_ms},
                {"interrupted", interrupted},
                {"runs", Json::array()}};
  for (const experiments::EvaluationRun& run : runs.all())
    document["runs"].push_back(evaluation_run_document(run));
  const std::vector<experiments::ComparedRing> rings = compare_rings(design, original, policy);
  for (std::size_t at = 0; at < rings.size(); ++at) {
    document["configurations"].push_back({{"name", design.configurations[at].name},
                                          {"replicas_moved", rings[at].replicas_moved},
                                          {"share_moved", rings[at].share_moved},
                                          {"dispersion", rings[at].dispersion}});
  }
  for (const experiments::EvaluationMeasure& measure : experiments::kEvaluationMeasures) {
    document["measures"].push_back({{"key", measure.key}, {"label", measure.label}});
  }
  for (const experiments::EvaluationLoad& workload : design.workloads) {
    document["workloads"].push_back(compared_workload_document(design, runs, workload));
  }
  return document;
}

Json replay_document(const experiments::Replay& replay,
                     const experiments::ReplaySettings& settings) {
  Json phases = Json::array();
  for (std::size_t index = 0; index < replay.phases.size(); ++index)
    phases.push_back(replayed_phase_document(replay, index, settings));
  Json estimate;
  if (const auto& whole = replay.estimate) {
    estimate = {{"requests", whole->requests},
                {"seconds", whole->seconds},
                {"logged_seconds", whole->logged_seconds},
                {"requests_per_second", whole->requests / whole->seconds},
                {"played_weight_share", whole->played_weight_share},
                {"played_time_share", whole->played_time_share}};
  }
  return {{"version", 1},
          {"estimate", estimate},
          {"phases", phases},
          {"errors", replay.errors()},
          {"interrupted", replay.interrupted()},
          {"objects_left", replay.objects_left},
          {"assumptions", experiments::kReplayAssumptions}};
}

}  // namespace bacos::api
