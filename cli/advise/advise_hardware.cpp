#include <fmt/core.h>

#include <memory>

#include "api/documents/hardware_document.h"
#include "base/csv.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/advise/advise_command.h"
#include "cli/core/answer_options.h"
#include "cli/core/output.h"
#include "cli/plan/plan_inputs.h"
#include "planner/advice/headroom.h"

namespace bacos::cli {
namespace {

struct HardwareOptions {
  Path catalogue;
  ClusterOptions cluster;
  WorkloadOptions workload;
  std::optional<double> data_gb;
  int replicas = 3;
  int proxies = 1;
  planner::Goals goals;
  std::optional<double> goal_ms;
  double max_fill_percent = 85;
  bool no_read_steering = false;
  int top = 10;
  AnswerOptions answer;
};

Json hardware_from_files(const HardwareOptions& options) {
  const bool has_cluster = !options.cluster.builder.empty();
  if (has_cluster == options.cluster.devices.empty() || (!has_cluster && !options.data_gb)) {
    throw InputError(
        "give --data-gb for a new cluster, or BUILDER and --devices to extend today's, or both");
  }
  api::HardwareQuestion question{
      .catalogue = planner::parse_catalogue(read_file(options.catalogue, kMaxCsvBytes),
                                            options.catalogue.string()),
      .goals = options.goals,
      .data_gb = options.data_gb,
      .replicas = options.replicas,
      .proxies = options.proxies};
  if (options.goal_ms) question.goals.response_seconds = *options.goal_ms / 1000;
  const OfflineCluster today = has_cluster
                                   ? load_cluster(options.cluster)
                                   : OfflineCluster{.conditions = conditions_of(options.cluster)};
  question.warnings = today.warnings;
  question.request = {.conditions = today.conditions,
                      .limits = {.max_fill = options.max_fill_percent / 100,
                                 .read_steering = !options.no_read_steering}};
  question.request.conditions.workload =
      planner::busiest_workload(load_profile(options.workload, today).phases);
  return api::hardware_document(has_cluster ? &today.builder : nullptr, question);
}

Json hardware_from_daemon(const HardwareOptions& options, const Command& command) {
  require_only_options(command,
                       {"--catalogue", "--clients", "--reads", "--data-gb", "--budget", "--goal-ms",
                        "--goal-downtime-hours", "--free-bays", "--top", "--policy"});
  const std::string catalogue = read_text_file(options.catalogue, kMaxCsvBytes);
  planner::parse_catalogue(catalogue, options.catalogue.string());  // an error here names the file
  Json body = {{"catalogue", catalogue}};
  body.merge_patch({{"clients", options.workload.clients},
                    {"reads", options.workload.read_percent},
                    {"data_gb", options.data_gb},
                    {"budget", options.goals.budget},
                    {"goal_ms", options.goal_ms},
                    {"goal_downtime_hours", options.goals.downtime_hours}});
  if (options.goals.free_bays != planner::Goals().free_bays)
    body["free_bays"] = options.goals.free_bays;
  return options.answer.ask(
      Query("/v1/advice/hardware").add("policy", options.cluster.policy.index), body);
}

std::string bill_text(const Json& design) {
  if (design.value("bill", Json::array()).empty()) return "";
  TextTable table({"part", "count", "unit price", "cost"});
  for (const Json& item : design.at("bill")) {
    const double price = item.at("unit_price");
    table.add_row({item.at("name"), item.at("count").dump(), fmt::format("{:.2f}", price),
                   fmt::format("{:.2f}", price * item.at("count").get<double>())});
  }
  table.add_row({"total", "", "", fmt::format("{:.2f}", design.at("cost").get<double>())});
  return table.render() + "\n";
}

std::string designs_text(const Json& document, int top) {
  TextTable table(
      {"rank", "cost", "room", "response ms", "requests/s", "down a year", "bottleneck", "design"});
  const auto add = [&](const std::string& rank, const Json& design) {
    const auto figure = [&](const char* key) { return design.at(key).get<double>(); };
    table.add_row({rank, fmt::format("{:.0f}", figure("cost")),
                   design.value("usable_bytes", Json()).is_null()
                       ? "-"
                       : format_bytes(figure("usable_bytes")),
                   fmt::format("{:.1f}", 1000 * figure("response_seconds")),
                   fmt::format("{:.0f}", figure("requests_per_second")),
                   api::downtime_text(figure("downtime_hours")), design.at("bottleneck"),
                   design.at("description")});
  };
  const Json& designs = document.at("designs");
  const Json nothing = document.value("buying_nothing", Json());
  if (designs.empty() && nothing.is_null()) return "";
  if (!nothing.is_null() && (designs.empty() || !designs[0].at("parts").empty())) add("-", nothing);
  int unbeaten = 0;
  for (const Json& design : designs) {
    if (design.at("unbeaten") == true && ++unbeaten <= top) add(std::to_string(unbeaten), design);
  }
  const std::string rest =
      unbeaten > top ? fmt::format("--top {} shows the dearer ones too.\n", unbeaten) : "";
  return (designs.empty() ? "" : bill_text(designs[0])) + table.render() + rest + "\n";
}

}  // namespace

void add_hardware_advice(Command& advise) {
  auto options = std::make_shared<HardwareOptions>();
  Command command = advise.subcommand(
      "hardware", "What to buy: the cheapest addition or new cluster that meets your goals");
  command.option("--catalogue", options->catalogue, "CSV: name, kind, price, capacity_gb, iops")
      .required();
  add_profile_options(command, options->workload);
  command.option("--rate", options->workload.rate, "Requests a second, in place of --clients")
      .range(0.001, 1e9)
      .value_name("N");
  command
      .option("--data-gb", options->data_gb,
              "The data to hold, before replication; new clusters are designed too")
      .range(0, 1e10);
  command.option("--replicas", options->replicas, "A new cluster's replicas or fragments")
      .range(1, 32)
      .show_default();
  command.option("--proxies", options->proxies, "Today's proxies").range(1, 1000).show_default();
  command.option("--free-bays", options->goals.free_bays, "In each of today's servers")
      .range(0, 100)
      .show_default();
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
  options->answer.add_to(command);
  command.example(
      "bacos advise hardware --catalogue parts.csv --clients 200 --reads 90 --data-gb 20000 "
      "--budget 30000");
  command.example(
      "bacos advise hardware object.builder --devices devices.csv --catalogue parts.csv --clients "
      "25 --reads 80");
  command.example("bacos advise hardware --live --catalogue parts.csv --html hardware.html");
  command.action([options, command](const Output& output) {
    options->answer.report.check();
    const Json document = options->answer.live ? hardware_from_daemon(*options, command)
                                               : hardware_from_files(*options);
    options->answer.warn_and_report("hardware", "What should I buy?", document);
    output.result(document, paragraph(document.value("summary", "")) + "\n" +
                                designs_text(document, options->top) + assumptions_text(document));
    return document.at("designs").empty() ? kExitFinding : kExitOk;
  });
}

}  // namespace bacos::cli
