#include <fmt/core.h>

#include <algorithm>
#include <memory>

#include "api/pages/plan_page.h"
#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/command.h"
#include "cli/core/output.h"
#include "cli/plan/plan_inputs.h"
#include "cli/plan/plan_report.h"
#include "cli/plan/plan_steps.h"
#include "daemon/decide/matrix_source.h"
#include "planner/inventory/json.h"
#include "planner/steps/duration_json.h"

namespace bacos::cli {
namespace {

struct PlanOptions {
  ClusterOptions cluster;
  DayOptions day;
  Path out;
  double alpha = 0.25;
  std::optional<Path> matrix;
  std::optional<Path> timings;
  double max_fill_percent = 85;
  bool allow_dispersion_loss = false;
  bool no_read_steering = false;
  bool html = false;
};

bool is_plan_file(const std::string& name) {
  if (name == "plan.json" || name == "plan.html" || name == "read-weights.json") return true;
  if (name.starts_with("read-weights-phase-") && name.ends_with(".json")) return true;
  constexpr std::string_view kPrefix = "step-";
  const std::size_t end = name.find_first_not_of("0123456789", kPrefix.size());
  if (!name.starts_with(kPrefix) || end == std::string::npos || end == kPrefix.size()) return false;
  return name.substr(end) == ".builder" || name.substr(end) == ".ring.gz";
}

// An earlier plan's steps must not pass for this one's.
void clear_plan_folder(const PlanOptions& options) {
  std::error_code error;
  std::filesystem::create_directories(options.out, error);
  if (error || !std::filesystem::is_directory(options.out)) {
    throw InputError(
        fmt::format("{}: cannot be used as a folder: {}", options.out.string(), error.message()));
  }
  std::vector<Path> stale;
  for (const auto& entry : std::filesystem::directory_iterator(options.out)) {
    if (!is_plan_file(entry.path().filename().string())) continue;
    for (const Path& input :
         {options.cluster.builder, options.cluster.devices, options.matrix.value_or(""),
          options.timings.value_or(""), options.day.profile.value_or("")}) {
      require_not_input(entry.path(), input);
    }
    stale.push_back(entry.path());
  }
  for (const Path& path : stale) std::filesystem::remove(path);
}

void write_read_weights(const Path& path, int policy_index, const planner::ReadWeights& weights) {
  write_file_atomically(
      path, dump_json(planner::read_weights_document({{policy_index, weights}}), 2) + "\n");
}

Json write_phases(const Path& folder, int policy_index,
                  const std::vector<planner::PhasePlan>& phases) {
  Json documents = Json::array();
  for (const planner::PhasePlan& phase : phases) {
    const std::string name = phase_weights_file(documents.size());
    write_read_weights(folder / name, policy_index, phase.read_weights);
    documents.push_back({{"workload", phase.workload},
                         {"read_weights", name},
                         {"requests_per_second_before", phase.requests_per_second_before},
                         {"requests_per_second_after", phase.requests_per_second_after}});
  }
  return documents;
}

planner::DayPlan choose_plan(const PlanOptions& options, const OfflineCluster& cluster,
                             const planner::PlanRequest& request,
                             const planner::DayProfile& profile,
                             const std::optional<planner::Matrix>& matrix) {
  const planner::Workload& workload = request.conditions.workload;
  if (matrix) {
    const double reads = options.day.read_percent.value_or(100 * workload.read_share);
    const planner::MatrixCell& cell = planner::look_up(*matrix, workload.clients, reads);
    return {planner::plan_class_weights(cluster.builder, request, cell.weights), workload};
  }
  if (options.day.profile) return planner::plan_day(cluster.builder, request, profile);
  return {planner::make_plan(cluster.builder, request), workload};
}

// The plug-in steers only object reads.
bool is_object_ring(const Path& builder) {
  const std::string name = builder.filename().string();
  return !name.starts_with("account.") && !name.starts_with("container.");
}

std::vector<std::string> input_warnings(const PlanOptions& options, const OfflineCluster& cluster) {
  std::vector<std::string> warnings = cluster.warnings;
  if (!is_object_ring(options.cluster.builder)) {
    warnings.emplace_back("only object reads can be steered, and the model is of object requests");
  } else if (!options.cluster.policy.index &&
             options.cluster.builder.filename().string().find("object") == std::string::npos) {
    warnings.emplace_back(
        "taking the builder as that of policy 0; --policy and --data-fragments say otherwise");
  }
  if (cluster.builder.devices_changed) {
    warnings.emplace_back(
        "the builder has changes that await a rebalance; the plan replaces all weights but those "
        "of 0");
  }
  return warnings;
}

int run_plan(const PlanOptions& options, const Output& output) {
  const auto matrix =
      options.matrix ? std::optional(daemon::load_matrix(*options.matrix)) : std::nullopt;
  const OfflineCluster cluster = load_cluster(options.cluster, matrix);
  const planner::DayProfile profile = load_day(options.day, cluster);
  std::optional<planner::StepHistory> timings;
  if (options.timings)
    timings = planner::parse_timings(read_file(*options.timings, kMiB), options.timings->string());
  planner::PlanRequest request{.conditions = cluster.conditions,
                               .limits = {.max_fill = options.max_fill_percent / 100,
                                          .allow_dispersion_loss = options.allow_dispersion_loss,
                                          .read_steering = !options.no_read_steering &&
                                                           is_object_ring(options.cluster.builder)},
                               .least_clients = 2};
  request.conditions.workload = profile.phases.front().workload;
  request.conditions.read_heat = planner::read_heat_of(profile, cluster.builder);
  planner::DayPlan day = choose_plan(options, cluster, request, profile, matrix);
  planner::Plan& plan = day.plan;
  const std::vector<std::string> warnings = input_warnings(options, cluster);
  plan.warnings.insert(plan.warnings.begin(), warnings.begin(), warnings.end());

  clear_plan_folder(options);
  const WrittenSteps written =
      write_steps(options.out, cluster.builder, request, options.alpha, timings, plan);
  write_read_weights(options.out / "read-weights.json", cluster.policy_index, plan.read_weights);
  const std::optional<int> quiet_from_hour = planner::quietest_hours(profile, kQuietHours);
  Json document = static_cast<const planner::PlanSummary&>(plan);
  document["version"] = 1;
  describe_steps(written, document);
  document["workload"] = day.planned_for;
  document["phases"] = write_phases(options.out, cluster.policy_index, day.phases);
  document["quiet_from_hour"] = quiet_from_hour;
  write_file_atomically(options.out / "plan.json", dump_json(document, 2) + "\n");
  if (options.html) {
    write_file_atomically(options.out / "plan.html",
                          api::plan_page(options.cluster.builder.filename().string(),
                                         cluster.builder, plan, document));
  }
  for (const std::string& warning : plan.warnings) print_warning(warning);
  output.result(
      document,
      fmt::format("{}{}The plan and its read weights are in {}.\n", plan_report(plan, written),
                  phases_report(day.phases, quiet_from_hour), options.out.string()));
  std::size_t moved = 0;
  for (const WrittenStep& step : written.steps) moved += step.moves;
  return moved == plan.replicas_to_move ? kExitOk : kExitFinding;
}

void add_plan_commands(Command& root) {
  auto options = std::make_shared<PlanOptions>();
  Command plan =
      root.subcommand("plan", "Predict a ring's gain offline, and write the steps to it");
  add_cluster_options(plan, options->cluster);
  add_day_options(plan, options->day);
  plan.option("--out", options->out, "The folder for the steps; an earlier plan there is replaced")
      .required()
      .value_name("DIR");
  plan.option("--alpha", options->alpha, "The largest share of the moves in one step")
      .range(0.001, 1)
      .show_default();
  plan.option("--matrix", options->matrix, "Follow this matrix's class weights, not the model");
  plan.option("--timings", options->timings, "From `bacos timings --json`, to estimate durations");
  plan.option("--max-fill", options->max_fill_percent, "Take no disk past this percentage")
      .range(1, 100)
      .show_default();
  plan.flag("--allow-dispersion-loss", options->allow_dispersion_loss,
            "Let partitions lose failure domains for speed");
  plan.flag("--no-read-steering", options->no_read_steering,
            "Plan for proxies without the plug-in");
  plan.flag("--html", options->html, "Also write DIR/plan.html, one file to pass around");
  plan.example(
      "bacos plan object.builder --devices devices.csv --clients 25 --reads 80 --out plan");
  plan.action([options](const Output& output) { return run_plan(*options, output); });
}

const Registration kPlanCommands(add_plan_commands);

}  // namespace
}  // namespace bacos::cli
