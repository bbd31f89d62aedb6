#include "experiments/evaluation_runs.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/digest.h"
#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "ring/formats/format.h"

namespace bacos::experiments {
namespace {

constexpr int kRunsVersion = 1;
constexpr std::size_t kMaxRunsFileBytes = 256 * kMiB;

std::string digest_of_conditions(const EvaluationDesign& design, const ring::Ring& original) {
  Json conditions = Json::array({design.policy, design.objects, design.object_bytes,
                                 design.warm_up_s, design.duration_s, design.think_ms});
  for (const EvaluatedConfiguration& each : design.configurations) {
    ring::Ring ring = each.ring.value_or(original);
    ring.version = 0;  // each evaluation moves it ahead
    conditions.push_back(Json::array({each.name, sha256_hex(ring::serialize_ring(ring)),
                                      each.read_weights, each.storage_url, each.prepare}));
  }
  return sha256_hex(dump_json(conditions));
}

EvaluationRun stored_run(const Json& document) {
  EvaluationRun run;
  document.at("round").get_to(run.round);
  document.at("clients").get_to(run.workload.clients);
  document.at("reads").get_to(run.workload.read_percent);
  document.at("configuration").get_to(run.configuration);
  document.at("measured_from").get_to(run.measured_from_s);
  document.at("measures").get_to(run.measures);
  document.at("failures").get_to(run.failures);
  return run;
}

}  // namespace

std::map<std::string, double> measures_of(const swift::LoadResult& result) {
  std::map<std::string, double> measures{{"requests_per_second", result.per_second(result.all())},
                                         {"error_percent", 100 * result.error_rate()}};
  const auto add = [&](const std::string& kind, const swift::ResponseTimes& times) {
    measures[kind + "s_per_second"] = result.per_second(times);
    if (times.count() == 0) return;
    measures[kind + "_mean_ms"] = times.mean_ms();
    measures[kind + "_p99_ms"] = times.percentile_ms(99);
  };
  add("read", result.reads);
  add("write", result.writes);
  return measures;
}

static void to_json(Json& document, const EvaluationRun& run) {
  document = {{"round", run.round},
              {"clients", run.workload.clients},
              {"reads", run.workload.read_percent},
              {"configuration", run.configuration},
              {"measured_from", run.measured_from_s},
              {"measures", run.measures},
              {"failures", run.failures}};
}

EvaluationRuns::EvaluationRuns(Path file, const EvaluationDesign& design,
                               const ring::Ring& original, bool restart)
    : file_(std::move(file)), design_(design), conditions_(digest_of_conditions(design, original)) {
  std::error_code absent;
  if (!std::filesystem::exists(file_, absent)) return;
  try {
    const Json document = parse_json(read_text_file(file_, kMaxRunsFileBytes), file_.string());
    if (document.at("version") != kRunsVersion) throw InputError("its version is not 1");
    const bool same = document.at("conditions") == conditions_;
    if (restart || document.at("runs").empty()) return;
    if (!same) {
      throw Refusal(fmt::format(
          "{} has runs of other configurations or options: --restart drops them, --runs names "
          "another file",
          file_.string()));
    }
    for (const Json& run : document.at("runs")) runs_.push_back(stored_run(run));
  } catch (const Refusal&) {
    throw;
  } catch (const std::exception& error) {
    throw InputError(fmt::format("{} is not a file of runs, and is left as it is: {}",
                                 file_.string(), error.what()));
  }
}

std::vector<const EvaluationRun*> EvaluationRuns::block(const EvaluationLoad& workload,
                                                        int round) const {
  std::vector<const EvaluationRun*> found;
  for (const EvaluatedConfiguration& configuration : design_.configurations) {
    const auto match = std::ranges::find_if(runs_, [&](const EvaluationRun& run) {
      return run.round == round && run.workload == workload &&
             run.configuration == configuration.name;
    });
    if (match == runs_.end()) return {};
    found.push_back(&*match);
  }
  return found;
}

void EvaluationRuns::forget_block(const EvaluationLoad& workload, int round) {
  std::erase_if(runs_, [&](const EvaluationRun& run) {
    return run.round == round && run.workload == workload;
  });
}

void EvaluationRuns::add(EvaluationRun run) {
  runs_.push_back(std::move(run));
  save();
}

void EvaluationRuns::save() const {
  const Json document{{"version", kRunsVersion}, {"conditions", conditions_}, {"runs", runs_}};
  write_file_atomically(file_, dump_json(document, 2) + "\n");
}

}  // namespace bacos::experiments
