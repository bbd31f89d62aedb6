#include <fmt/core.h>

#include <algorithm>
#include <ctime>
#include <memory>

#include "api/plan_page.h"
#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/command.h"
#include "cli/output.h"
#include "cli/plan_inputs.h"
#include "cli/plan_report.h"
#include "planner/json.h"
#include "planner/steps.h"
#include "planner/timing.h"
#include "ring/files.h"

namespace bacos::cli {
namespace {

constexpr std::int64_t kHour = 3600;
constexpr std::size_t kMostStepsInNameOrder = 99;

struct PlanOptions {
  ClusterOptions cluster;
  DayOptions day;
  Path out;
  double alpha = 0.25;
  std::optional<Path> matrix;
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
    for (const Path& input : {options.cluster.builder, options.cluster.devices,
                              options.matrix.value_or(""), options.day.profile.value_or("")}) {
      require_not_input(entry.path(), input);
    }
    stale.push_back(entry.path());
  }
  for (const Path& path : stale) std::filesystem::remove(path);
}

// Now, in whole hours of the builder's own clock, so that a second run writes the same bytes.
std::int64_t first_step_time(const ring::Builder& builder, std::int64_t now_s) {
  const std::int64_t hours = (now_s - builder.move_epoch_s) / kHour;
  return builder.move_epoch_s + kHour * std::max<std::int64_t>(hours, 0);
}

std::vector<WrittenStep> write_steps(const PlanOptions& options, const ring::Builder& builder,
                                     const planner::PlanRequest& request, planner::Plan& plan) {
  const std::int64_t now_s = std::time(nullptr);
  const planner::StepRequest first{
      .max_moves = planner::move_budget(plan.replicas_to_move, options.alpha),
      .disks = request.conditions.disks,
      .policy = request.conditions.policy,
      .limits = request.limits,
      .now_s = first_step_time(builder, now_s)};
  std::vector<WrittenStep> steps;
  const planner::Step last = planner::walk_steps(
      builder, plan.target, first, [&](const planner::Step& step, std::int64_t at_s) {
        if (steps.empty() && at_s > first.now_s) {
          plan.warnings.push_back("min_part_hours allows the first step no earlier than " +
                                  format_utc(static_cast<double>(at_s)));
        }
        const std::string name = fmt::format("step-{:02}", steps.size() + 1);
        // The clock was rounded down; the locks must not end early for that.
        ring::Builder stamped = step.builder;
        stamped.move_epoch_s += kHour;
        ring::write_builder(options.out / (name + ".builder"), stamped);
        ring::write_ring(options.out / (name + ".ring.gz"), step.builder);
        steps.push_back({name, step.moves.size(),
                         planner::copy_seconds(builder, request.conditions, step.moves)});
      });
  if (last.status != planner::StepStatus::kDone) {
    plan.warnings.push_back("the steps stop short of the plan and its figures: " + last.reason);
    if (request.limits.read_steering)
      plan.read_weights = planner::best_read_weights(last.builder, request.conditions);
  }
  if (steps.size() > kMostStepsInNameOrder) {
    plan.warnings.emplace_back(
        "past step-99 the files' names do not sort in order: follow plan.json");
  }
  return steps;
}

Json plan_document(const planner::Plan& plan, const std::vector<WrittenStep>& steps) {
  Json document = static_cast<const planner::PlanSummary&>(plan);
  document["version"] = 1;
  document["steps"] = Json::array();
  for (const WrittenStep& step : steps) {
    document["steps"].push_back({{"builder", step.name + ".builder"},
                                 {"ring", step.name + ".ring.gz"},
                                 {"moves", step.moves},
                                 {"least_copy_seconds", step.least_copy_seconds}});
  }
  return document;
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
  const auto matrix = options.matrix ? std::optional(load_matrix(*options.matrix)) : std::nullopt;
  const OfflineCluster cluster = load_cluster(options.cluster, matrix);
  const planner::DayProfile profile = load_day(options.day, cluster);
  planner::PlanRequest request{.conditions = cluster.conditions,
                               .limits = {.max_fill = options.max_fill_percent / 100,
                                          .allow_dispersion_loss = options.allow_dispersion_loss,
                                          .read_steering = !options.no_read_steering &&
                                                           is_object_ring(options.cluster.builder)},
                               .least_clients = 2};
  request.conditions.workload = profile.phases.front().workload;
  planner::DayPlan day = choose_plan(options, cluster, request, profile, matrix);
  planner::Plan& plan = day.plan;
  const std::vector<std::string> warnings = input_warnings(options, cluster);
  plan.warnings.insert(plan.warnings.begin(), warnings.begin(), warnings.end());

  clear_plan_folder(options);
  const std::vector<WrittenStep> steps = write_steps(options, cluster.builder, request, plan);
  write_read_weights(options.out / "read-weights.json", cluster.policy_index, plan.read_weights);
  const std::optional<int> quiet_from_hour = planner::quietest_hours(profile, kQuietHours);
  Json document = plan_document(plan, steps);
  document["workload"] = day.planned_for;
  document["phases"] = write_phases(options.out, cluster.policy_index, day.phases);
  document["quiet_from_hour"] = quiet_from_hour;
  write_file_atomically(options.out / "plan.json", dump_json(document, 2) + "\n");
  if (options.html) {
    std::vector<std::size_t> moves(steps.size());
    std::ranges::transform(steps, moves.begin(), &WrittenStep::moves);
    write_file_atomically(
        options.out / "plan.html",
        api::plan_page(options.cluster.builder.filename().string(), cluster.builder, plan, moves));
  }
  for (const std::string& warning : plan.warnings) print_warning(warning);
  output.result(
      document,
      fmt::format("{}{}The plan and its read weights are in {}.\n", plan_report(plan, steps),
                  phases_report(day.phases, quiet_from_hour), options.out.string()));
  std::size_t moved = 0;
  for (const WrittenStep& step : steps) moved += step.moves;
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
