#include "experiments/comparison.h"

#include "planner/steps/steps.h"
#include "ring/metrics.h"

namespace bacos::experiments {
namespace {

using RunBlocks = std::vector<std::vector<const EvaluationRun*>>;

Significance significance_of(const Estimate& difference, bool more_is_better) {
  if (!difference.margin) return Significance::kTooFewRounds;
  if (!difference.is_significant()) return Significance::kNotSignificant;
  return (difference.mean > 0) == more_is_better ? Significance::kBetter : Significance::kWorse;
}

MeasureChange change_between(const std::vector<double>& baseline, const std::vector<double>& values,
                             bool more_is_better) {
  const Estimate difference = estimate_difference(baseline, values);
  MeasureChange change{.difference = difference,
                       .verdict = significance_of(difference, more_is_better)};
  if (const double mean = estimate_mean(baseline).mean; mean > 0) {
    const double scale = 100 / mean;
    change.percent = {scale * difference.mean,
                      difference.margin ? std::optional(scale * *difference.margin) : std::nullopt};
  }
  return change;
}

std::optional<ComparedMeasure> compare_measure(const RunBlocks& blocks, std::size_t configuration,
                                               const EvaluationMeasure& measure) {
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
  if (values.empty()) return std::nullopt;
  ComparedMeasure compared{.value = estimate_mean(values)};
  if (!paired_values.empty())
    compared.change = change_between(paired_baseline, paired_values, measure.more_is_better);
  return compared;
}

}  // namespace

ComparedWorkload compare_runs(const EvaluationDesign& design, const EvaluationRuns& runs,
                              const EvaluationLoad& workload) {
  RunBlocks blocks;
  for (int round = 1; round <= design.rounds; ++round) {
    if (auto block = runs.block(workload, round); !block.empty()) blocks.push_back(block);
  }
  ComparedWorkload compared{.rounds = blocks.size()};
  for (std::size_t at = 0; at < design.configurations.size(); ++at) {
    ComparedConfiguration& configuration = compared.configurations.emplace_back();
    for (const auto& block : blocks) {
      for (const auto& failure : block[at]->failures) configuration.errors += failure.second;
    }
    for (const EvaluationMeasure& measure : kEvaluationMeasures) {
      if (const auto found = compare_measure(blocks, at, measure))
        configuration.measures.emplace(measure.key, *found);
    }
  }
  return compared;
}

std::vector<ComparedRing> compare_rings(const EvaluationDesign& design, const ring::Ring& original,
                                        const planner::Policy& policy) {
  const auto ring_of = [&](const EvaluatedConfiguration& each) -> const ring::Ring& {
    return each.ring ? *each.ring : original;
  };
  const ring::Table& baseline = ring_of(design.configurations.front()).table;
  const auto entries = static_cast<double>(ring::entry_count(baseline));
  std::vector<ComparedRing> rings;
  for (const EvaluatedConfiguration& each : design.configurations) {
    const std::size_t moved = planner::count_moves(baseline, ring_of(each).table, policy);
    rings.push_back({moved, static_cast<double>(moved) / entries, ring::dispersion(ring_of(each))});
  }
  return rings;
}

}  // namespace bacos::experiments
