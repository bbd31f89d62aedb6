#include <fmt/core.h>

#include <ctime>
#include <memory>

#include "api/documents/planner_documents.h"
#include "api/pages/plan_page.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/command.h"
#include "cli/core/html_report.h"
#include "cli/core/output.h"
#include "cli/plan/plan_folder.h"
#include "cli/plan/plan_inputs.h"
#include "cli/plan/plan_report.h"
#include "daemon/act/matrix_file.h"
#include "planner/formats/timings_file.h"
#include "ring/naming.h"

namespace bacos::cli {
namespace {

struct PlanOptions {
  ClusterOptions cluster;
  WorkloadOptions workload;
  Path out;
  double alpha = 0.25;
  std::optional<Path> matrix;
  std::optional<Path> timings;
  double max_fill_percent = 85;
  std::optional<double> max_tb;
  double least_gain_percent = 100 * planner::Limits().least_gain;
  std::vector<std::string> left_alone;
  double growth_gb_per_day = 0;
  double growth_days = planner::Limits().growth_days;
  bool allow_dispersion_loss = false;
  bool no_read_steering = false;
  bool html = false;
};

planner::ProfilePlan choose_plan(const PlanOptions& options, const OfflineCluster& cluster,
                                 const planner::PlanRequest& request,
                                 const planner::WorkloadProfile& profile,
                                 const std::optional<planner::Matrix>& matrix) {
  const planner::Workload& workload = request.conditions.workload;
  if (matrix) {
    if (options.workload.rate)
      throw InputError("a matrix is looked up by --clients, not by --rate");
    const double reads = options.workload.read_percent.value_or(100 * workload.read_share);
    const planner::MatrixCell& cell = planner::look_up(*matrix, workload.clients, reads);
    return {planner::plan_class_weights(cluster.builder, request, cell.weights), workload};
  }
  if (options.workload.profile) return planner::plan_day(cluster.builder, request, profile);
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
        "the builder has changes that await a rebalance; the plan may replace all weights but "
        "those of 0");
  }
  return warnings;
}

std::set<ring::DeviceId> devices_left_alone(const PlanOptions& options,
                                            const ring::Builder& builder) {
  std::set<ring::DeviceId> ids;
  for (const std::string& search : options.left_alone) {
    const std::vector<ring::DeviceId> found = ring::search_devices(builder.devices, search);
    if (found.empty())
      throw InputError(fmt::format("--leave-alone {}: no device of {} matches", search,
                                   options.cluster.builder.string()));
    ids.insert(found.begin(), found.end());
  }
  return ids;
}

double daily_growth(const PlanOptions& options, const planner::Disks& disks) {
  if (options.growth_gb_per_day == 0) return 0;
  double used_bytes = 0;
  for (const auto& [id, disk] : disks) used_bytes += disk.used_bytes.value_or(0);
  if (used_bytes == 0) throw InputError("--growth-gb-per-day needs used_gb in the device list");
  return options.growth_gb_per_day * 1e9 / used_bytes;
}

planner::PlanRequest request_of(const PlanOptions& options, const OfflineCluster& cluster,
                                const planner::WorkloadProfile& profile) {
  planner::PlanRequest request{.conditions = cluster.conditions,
                               .limits = {.max_fill = options.max_fill_percent / 100,
                                          .allow_dispersion_loss = options.allow_dispersion_loss,
                                          .read_steering = !options.no_read_steering &&
                                                           is_object_ring(options.cluster.builder),
                                          .least_gain = options.least_gain_percent / 100,
                                          .growth_days = options.growth_days},
                               .pinned = devices_left_alone(options, cluster.builder),
                               .least_clients = 2};
  for (auto& [id, disk] : request.conditions.disks)
    disk.takes_no_data = request.pinned.contains(id);
  if (options.max_tb) request.limits.max_bytes = *options.max_tb * 1e12;
  request.conditions.workload = profile.phases.front().workload;
  request.conditions.read_heat = planner::read_heat_of(profile, cluster.builder);
  request.conditions.daily_growth = daily_growth(options, cluster.conditions.disks);
  return request;
}

int run_plan(const Command& command, const PlanOptions& options, const Output& output) {
  const auto matrix =
      options.matrix ? std::optional(daemon::load_matrix(*options.matrix)) : std::nullopt;
  const OfflineCluster cluster = load_cluster(options.cluster, matrix);
  const planner::WorkloadProfile profile = load_profile(options.workload, cluster);
  std::optional<planner::StepHistory> history;
  if (options.timings)
    history = planner::parse_timings(read_file(*options.timings, kMiB), options.timings->string());
  const planner::PlanRequest request = request_of(options, cluster, profile);
  planner::ProfilePlan planned = choose_plan(options, cluster, request, profile, matrix);
  planner::Plan& plan = planned.plan;
  const std::vector<std::string> warnings = input_warnings(options, cluster);
  plan.warnings.insert(plan.warnings.begin(), warnings.begin(), warnings.end());

  PlanFolder folder(options.out,
                    {options.cluster.builder, options.cluster.devices, options.matrix.value_or(""),
                     options.timings.value_or(""), options.workload.profile.value_or("")});
  const planner::OfflineSteps offline = planner::make_offline_steps(
      cluster.builder, request, {options.alpha, std::time(nullptr), history}, plan,
      [&](const ring::Builder& step) { folder.add_step(step); });
  folder.finish_steps();
  folder.write_read_weights(cluster.policy_index, planned);
  const std::optional<int> quiet_from_hour = planner::quietest_hours(profile, kQuietHours);
  const Json document = api::offline_plan_document(planned, offline, quiet_from_hour);
  write_file_atomically(options.out / "plan.json", dump_json(document, 2) + "\n");
  if (options.html) {
    write_file_atomically(options.out / "plan.html",
                          api::plan_page(options.cluster.builder.filename().string(),
                                         cluster.builder, plan, document, report_origin(command)));
  }
  for (const std::string& warning : plan.warnings) print_warning(warning);
  output.result(
      document,
      fmt::format("{}{}The plan and its read weights are in {}.\n", plan_report(plan, offline),
                  phases_report(planned.phases, quiet_from_hour), options.out.string()));
  std::size_t moved = 0;
  for (const planner::OfflineStep& step : offline.steps) moved += step.moves;
  return moved == plan.replicas_to_move ? kExitOk : kExitFinding;
}

void add_plan_commands(Command& root) {
  auto options = std::make_shared<PlanOptions>();
  Command plan =
      root.subcommand("plan", "Predict a ring's gain offline, and write the steps to it");
  add_cluster_options(plan, options->cluster);
  add_profile_options(plan, options->workload);
  plan.option("--rate", options->workload.rate, "Requests a second, in place of --clients")
      .range(0.001, 1e9)
      .value_name("N");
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
  plan.option("--max-tb", options->max_tb,
              "Move at most this many terabytes, counting every replica")
      .range(0, 1e9);
  plan.option("--least-gain", options->least_gain_percent,
              "Move data only for more than this gain over routing alone")
      .range(0, 1e4)
      .value_name("PERCENT")
      .show_default();
  plan.option("--leave-alone", options->left_alone,
              "Disks that neither give nor take data, as in `bacos ring search`; repeat it")
      .value_name("SEARCH");
  plan.option("--growth-gb-per-day", options->growth_gb_per_day,
              "How fast the used space of all listed disks grows")
      .range(0, 1e9);
  plan.option("--growth-days", options->growth_days, "Leave room for this many days of that growth")
      .range(0, 36500)
      .show_default();
  plan.flag("--allow-dispersion-loss", options->allow_dispersion_loss,
            "Let partitions lose failure domains for speed");
  plan.flag("--no-read-steering", options->no_read_steering,
            "Plan for proxies without the plug-in");
  plan.flag("--html", options->html, "Also write DIR/plan.html, one file to pass around");
  plan.example(
      "bacos plan object.builder --devices devices.csv --clients 25 --reads 80 --out plan");
  plan.action([plan, options](const Output& output) { return run_plan(plan, *options, output); });
}

const Registration kPlanCommands(add_plan_commands);

}  // namespace
}  // namespace bacos::cli
