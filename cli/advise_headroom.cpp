#include <fmt/core.h>

#include <ctime>
#include <memory>

#include "base/csv.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/advise_command.h"
#include "cli/output.h"
#include "cli/plan_inputs.h"
#include "cli/plan_report.h"
#include "planner/assessment.h"
#include "planner/headroom.h"
#include "planner/json.h"

namespace bacos::cli {
namespace {

struct HeadroomOptions {
  ClusterOptions cluster;
  DayOptions day;
  std::optional<double> goal_ms;
  std::optional<Path> history;
  double max_fill_percent = 85;
  bool read_steering = false;
};

std::string date_text(std::optional<double> days) {
  constexpr double kCentury = 36'525;
  if (!days || *days > kCentury) return "not on this trend";
  if (*days == 0) return "now";
  return fmt::format(
      "on {}, in {:.0f} days",
      format_utc(static_cast<double>(std::time(nullptr)) + *days * 86'400).substr(0, 10), *days);
}

std::string headroom_text(const planner::Headroom& headroom, const planner::Workload& workload,
                          const ring::Ring& ring, const HeadroomOptions& options) {
  const planner::Prediction& prediction = headroom.now.prediction;
  TextTable table({"class", "disks", "busiest", "fullest"});
  for (const auto& [name, share] : headroom.now.classes) {
    table.add_row(
        {name, std::to_string(share.disks), share_text(share.utilisation), share_text(share.fill)});
  }
  std::string text = fmt::format(
      "{:.4g} clients, {:.0f}% reads: {:.1f} of at most {:.1f} requests/s ({}), at {:.1f} ms.\n{}"
      "Bottleneck: {}\nRuns out first: {}\n",
      workload.clients, 100 * workload.read_share, prediction.requests_per_second,
      prediction.peak_requests_per_second, share_text(headroom.used),
      1000 * prediction.response_seconds, table.render(),
      printable(planner::describe(prediction.bottleneck, ring)), headroom.runs_out_first);
  if (headroom.clients_within_goal && options.goal_ms) {
    text += fmt::format("Clients within {:g} ms: {:.0f} ({:+.0f})\n", *options.goal_ms,
                        *headroom.clients_within_goal,
                        *headroom.clients_within_goal - workload.clients);
  }
  if (options.history) {
    text += fmt::format("Space runs out {}; throughput {}.\n", date_text(headroom.days_of_space),
                        date_text(headroom.days_of_throughput));
  }
  return text + "\n";
}

int run_headroom(const HeadroomOptions& options, const Output& output) {
  OfflineCluster cluster = load_cluster(options.cluster);
  const planner::DayProfile profile = load_day(options.day, cluster);
  planner::Outlook outlook;
  if (options.goal_ms) outlook.response_goal_seconds = *options.goal_ms / 1000;
  if (options.history) {
    outlook.growth =
        planner::parse_growth(read_file(*options.history, kMaxCsvBytes), options.history->string());
  }
  for (const std::string& warning : cluster.warnings) print_warning(warning);
  planner::Conditions& conditions = cluster.conditions;
  conditions.read_heat = planner::read_heat_of(profile, cluster.builder);
  const std::string assumptions =
      fmt::format("Figures are the model's, for today's ring with {} reads. Growth is linear.",
                  options.read_steering ? "steered" : "shuffled");
  Json document = {{"assumptions", assumptions}};
  std::string text;
  for (const planner::DayPhase& phase : profile.phases) {
    conditions.workload = phase.workload;
    const planner::Headroom headroom = planner::headroom_of(
        cluster.builder, conditions,
        options.read_steering ? planner::best_read_weights(cluster.builder, conditions)
                              : planner::ReadWeights(),
        {.max_fill = options.max_fill_percent / 100}, outlook);
    document["phases"].emplace_back(headroom)["workload"] = phase.workload;
    text += headroom_text(headroom, phase.workload, cluster.builder, options);
  }
  output.result(document, text + assumptions + "\n");
  return kExitOk;
}

}  // namespace

void add_headroom_advice(Command& advise) {
  auto options = std::make_shared<HeadroomOptions>();
  Command command = advise.subcommand("headroom", "How much room is left, and what runs out first");
  add_cluster_options(command, options->cluster);
  add_day_options(command, options->day);
  command
      .option("--goal-ms", options->goal_ms, "Count the clients that fit this mean response time")
      .range(0.001, 1e6);
  command.option("--history", options->history,
                 "CSV of date, used_gb, requests_per_second, for the trend");
  command.option("--max-fill", options->max_fill_percent, "The fill limit, in percent")
      .range(1, 100)
      .show_default();
  command.flag("--read-steering", options->read_steering, "The proxies run the plug-in");
  command.example(
      "bacos advise headroom object.builder --devices devices.csv --clients 25 --reads 80 "
      "--goal-ms 200");
  command.action([options](const Output& output) { return run_headroom(*options, output); });
}

}  // namespace bacos::cli
