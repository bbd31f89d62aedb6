#include <fmt/core.h>

#include <algorithm>
#include <memory>

#include "base/csv.h"
#include "base/json.h"
#include "cli/advise_command.h"
#include "cli/output.h"
#include "cli/plan_inputs.h"
#include "planner/hardware.h"
#include "planner/json.h"

namespace bacos::cli {
namespace {

struct HardwareOptions {
  Path catalogue;
  ClusterOptions cluster;
  double clients = 0;
  double read_percent = 0;
  std::optional<double> data_gb;
  int replicas = 3;
  int proxies = 1;
  planner::Goals goals;
  std::optional<double> goal_ms;
  double max_fill_percent = 85;
  bool no_read_steering = false;
  int top = 10;
};

std::vector<planner::Design> candidates_for(const HardwareOptions& options,
                                            const planner::Goals& goals) {
  const bool has_cluster = !options.cluster.builder.empty();
  if (has_cluster == options.cluster.devices.empty() || (!has_cluster && !options.data_gb)) {
    throw InputError(
        "give --data-gb for a new cluster, or BUILDER and --devices to extend today's, or both");
  }
  const planner::PartCatalogue catalogue = planner::parse_catalogue(
      read_file(options.catalogue, kMaxCsvBytes), options.catalogue.string());
  const OfflineCluster today = has_cluster
                                   ? load_cluster(options.cluster)
                                   : OfflineCluster{.conditions = conditions_of(options.cluster)};
  for (const std::string& warning : today.warnings) print_warning(warning);
  planner::PlanRequest request{.conditions = today.conditions,
                               .limits = {.max_fill = options.max_fill_percent / 100,
                                          .read_steering = !options.no_read_steering}};
  request.conditions.workload.clients = options.clients;
  request.conditions.workload.read_share = options.read_percent / 100;
  std::vector<planner::Design> designs;
  if (options.data_gb) {
    designs =
        planner::new_designs(catalogue, request, options.replicas, *options.data_gb * 1e9, goals);
  }
  if (has_cluster) {
    std::ranges::move(planner::additions(catalogue, today.builder, request, options.proxies, goals),
                      std::back_inserter(designs));
  }
  return designs;
}

std::string designs_text(const std::vector<planner::Design>& designs, std::size_t top) {
  if (designs.empty()) return "No design meets the goals.\n";
  TextTable table(
      {"rank", "cost", "response ms", "requests/s", "downtime h/year", "bottleneck", "design"});
  std::size_t unbeaten = 0;
  for (const planner::Design& design : designs) {
    if (!design.unbeaten || ++unbeaten > top) continue;
    table.add_row({std::to_string(unbeaten), fmt::format("{:.0f}", design.cost),
                   fmt::format("{:.1f}", 1000 * design.response_seconds),
                   fmt::format("{:.0f}", design.requests_per_second),
                   fmt::format("{:.5f}", design.downtime_hours), design.bottleneck,
                   design.description});
  }
  return fmt::format("{}Of {} designs that meet the goals, no other beats {}.\n", table.render(),
                     designs.size(), unbeaten);
}

int run_hardware(const HardwareOptions& options, const Output& output) {
  planner::Goals goals = options.goals;
  if (options.goal_ms) goals.response_seconds = *options.goal_ms / 1000;
  const std::vector<planner::Design> designs =
      planner::rank_designs(candidates_for(options, goals), goals);
  const std::string assumptions =
      "Figures are the model's, after balancing. Cost is the parts' price; today's servers have "
      "free bays.";
  output.result({{"designs", designs}, {"assumptions", assumptions}},
                designs_text(designs, options.top) + assumptions + "\n");
  return designs.empty() ? kExitFinding : kExitOk;
}

}  // namespace

void add_hardware_advice(Command& advise) {
  auto options = std::make_shared<HardwareOptions>();
  Command command = advise.subcommand(
      "hardware", "Rank new clusters and additions by response time, downtime and cost");
  command.option("--catalogue", options->catalogue, "CSV: name, kind, price, capacity_gb, iops")
      .required();
  add_workload_options(command, options->clients, options->read_percent);
  command
      .option("--data-gb", options->data_gb,
              "Design new clusters for this much data, before replication")
      .range(0, 1e10);
  command.option("--replicas", options->replicas, "A new cluster's replicas or fragments")
      .range(1, 32)
      .show_default();
  command.option("--proxies", options->proxies, "Today's proxies").range(1, 1000).show_default();
  command.option("--budget", options->goals.budget, "The most to spend").range(0, 1e15);
  command.option("--goal-ms", options->goal_ms, "The longest mean response time").range(0.001, 1e6);
  command.option("--goal-downtime-hours", options->goals.downtime_hours, "The most downtime a year")
      .range(0, 1e4);
  command.option("--max-fill", options->max_fill_percent, "The fill limit, in percent")
      .range(1, 100)
      .show_default();
  command.flag("--no-read-steering", options->no_read_steering, "For proxies without the plug-in");
  command.option("--top", options->top, "How many designs to print").range(1, 1000).show_default();
  add_cluster_options(command, options->cluster, Presence::kOptional);
  command.example(
      "bacos advise hardware --catalogue parts.csv --clients 200 --reads 90 --data-gb 20000 "
      "--budget 30000");
  command.example(
      "bacos advise hardware object.builder --devices devices.csv --catalogue parts.csv --clients "
      "25 --reads 80");
  command.action([options](const Output& output) { return run_hardware(*options, output); });
}

}  // namespace bacos::cli
