#include "cli/experiments/evaluate_report.h"

#include <fmt/format.h>

#include <cmath>

#include "base/json.h"
#include "base/text.h"
#include "cli/core/output.h"
#include "experiments/intervals.h"
#include "planner/steps/steps.h"
#include "ring/metrics.h"

namespace bacos::cli {
namespace {

using RunBlocks = std::vector<std::vector<const experiments::EvaluationRun*>>;

Json estimate_document(const experiments::Estimate& estimate, double scale = 1) {
  return {{"mean", scale * estimate.mean},
          {"margin", estimate.margin ? Json(scale * *estimate.margin) : Json()}};
}

std::string difference_verdict(const experiments::Estimate& difference, bool more_is_better) {
  if (!difference.margin) return "too few rounds";
  if (!difference.is_significant()) return "not significant";
  return (difference.mean > 0) == more_is_better ? "better" : "worse";
}

// Null if no run has the measure.
Json measure_document(const RunBlocks& blocks, std::size_t configuration,
                      const experiments::EvaluationMeasure& measure) {
  const std::string key(measure.key);
  std::vector<double> values;
  std::vector<double> paired_values;
  std::vector<double> paired_baseline;
  for (const auto& block : blocks) {
    if (!block[configuration]->measures.contains(key)) continue;
    values.push_back(block[configuration]->measures.at(key));
    if (configuration == 0 || !block.front()->measures.contains(key)) continue;
    paired_values.push_back(values.back());
    paired_baseline.push_back(block.front()->measures.at(key));
  }
  if (values.empty()) return nullptr;
  Json document = estimate_document(experiments::estimate_mean(values));
  if (paired_values.empty()) return document;
  const experiments::Estimate difference =
      experiments::estimate_difference(paired_baseline, paired_values);
  const double baseline = experiments::estimate_mean(paired_baseline).mean;
  document["difference"] = estimate_document(difference);
  document["change_percent"] =
      baseline > 0 ? estimate_document(difference, 100 / baseline) : Json();
  document["verdict"] = difference_verdict(difference, measure.more_is_better);
  return document;
}

Json compared_workload(const experiments::EvaluationDesign& design,
                       const experiments::EvaluationRuns& runs,
                       const experiments::EvaluationLoad& workload) {
  RunBlocks blocks;
  for (int round = 1; round <= design.rounds; ++round) {
    if (auto block = runs.block(workload, round); !block.empty()) blocks.push_back(block);
  }
  Json results = Json::array();
  for (std::size_t at = 0; at < design.configurations.size(); ++at) {
    std::uint64_t errors = 0;
    for (const auto& block : blocks) {
      for (const auto& failure : block[at]->failures) errors += failure.second;
    }
    Json result{{"name", design.configurations[at].name}, {"errors", errors}};
    for (const experiments::EvaluationMeasure& measure : experiments::kEvaluationMeasures) {
      result["measures"][std::string(measure.key)] = measure_document(blocks, at, measure);
    }
    results.push_back(std::move(result));
  }
  return {{"clients", workload.clients},
          {"reads", workload.read_percent},
          {"rounds", blocks.size()},
          {"results", results}};
}

// "12.3 +/- 0.4"
std::string estimate_text(const Json& estimate, bool with_sign, std::string_view unit) {
  const double mean = estimate["mean"];
  std::string text = fmt::format("{}{:.1f}{}", with_sign && mean > 0 ? "+" : "", mean, unit);
  if (!estimate["margin"].is_null())
    text += fmt::format(" +/- {:.1f}", estimate["margin"].get<double>());
  return text;
}

std::string measure_change_text(const Json& measure) {
  if (!measure.contains("difference")) return "";
  return measure["change_percent"].is_null() ? estimate_text(measure["difference"], true, "")
                                             : estimate_text(measure["change_percent"], true, "%");
}

std::string compared_workload_text(const Json& workload) {
  TextTable table({"", "configuration", "mean", "change", ""});
  for (const experiments::EvaluationMeasure& kind : experiments::kEvaluationMeasures) {
    std::string label(kind.label);
    for (const Json& result : workload["results"]) {
      const Json& measure = result["measures"][std::string(kind.key)];
      if (measure.is_null()) continue;
      table.add_row({std::exchange(label, ""), result["name"].get<std::string>(),
                     estimate_text(measure, false, ""), measure_change_text(measure),
                     measure.value("verdict", "")});
    }
  }
  std::string text =
      fmt::format("\n{}, {:g}% reads: {}\n", counted(workload["clients"], "client"),
                  workload["reads"].get<double>(), counted(workload["rounds"], "complete round"));
  if (workload["rounds"] > 0) text += table.render();
  for (const Json& result : workload["results"]) {
    if (result["errors"] == 0) continue;
    text += fmt::format("{} had {}, which its response times leave out.\n",
                        printable(result["name"].get<std::string>()),
                        counted(result["errors"], "failed request"));
  }
  return text;
}

}  // namespace

Json evaluation_document(const experiments::EvaluationDesign& design,
                         const experiments::EvaluationRuns& runs, const ring::Ring& original,
                         const planner::Policy& policy) {
  const auto ring_of = [&](const experiments::EvaluatedConfiguration& each) -> const ring::Ring& {
    return each.ring ? *each.ring : original;
  };
  const ring::Table& baseline = ring_of(design.configurations.front()).table;
  Json document{{"version", 1},
                {"confidence", experiments::kIntervalConfidence},
                {"rounds", design.rounds},
                {"warm_up_seconds", design.warm_up_s},
                {"seconds", design.duration_s},
                {"object_bytes", design.object_bytes},
                {"think_ms", design.think_ms},
                {"runs", runs.all()}};
  for (const experiments::EvaluatedConfiguration& each : design.configurations) {
    const std::size_t moved = planner::count_moves(baseline, ring_of(each).table, policy);
    document["configurations"].push_back(
        {{"name", each.name},
         {"replicas_moved", moved},
         {"share_moved",
          static_cast<double>(moved) / static_cast<double>(ring::entry_count(baseline))},
         {"dispersion", ring::dispersion(ring_of(each))}});
  }
  for (const experiments::EvaluationMeasure& measure : experiments::kEvaluationMeasures) {
    document["measures"].push_back({{"key", measure.key}, {"label", measure.label}});
  }
  for (const experiments::EvaluationLoad& workload : design.workloads) {
    document["workloads"].push_back(compared_workload(design, runs, workload));
  }
  return document;
}

std::string evaluation_text(const Json& document) {
  TextTable table({"configuration", "replicas to move", "% of the data", "dispersion"});
  for (const Json& each : document["configurations"]) {
    table.add_row({each["name"].get<std::string>(), each["replicas_moved"].dump(),
                   fmt::format("{:.1f}", 100 * each["share_moved"].get<double>()),
                   fmt::format("{:.2f}", each["dispersion"].get<double>())});
  }
  std::string text = table.render();
  for (const Json& workload : document["workloads"]) text += compared_workload_text(workload);
  return text + fmt::format(
                    "\nChanges are from {}, paired by round. +/- is a 95% Student t interval; a "
                    "change whose\ninterval includes zero is not significant.\n",
                    printable(document["configurations"][0]["name"].get<std::string>()));
}

}  // namespace bacos::cli
