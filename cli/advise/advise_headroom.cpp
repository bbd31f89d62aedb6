#include <fmt/core.h>

#include <algorithm>
#include <ctime>
#include <memory>

#include "api/documents/advice_documents.h"
#include "base/csv.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/advise/advise_command.h"
#include "cli/core/answer_options.h"
#include "cli/core/output.h"
#include "cli/plan/plan_inputs.h"
#include "cli/plan/plan_report.h"

namespace bacos::cli {
namespace {

struct HeadroomOptions {
  ClusterOptions cluster;
  WorkloadOptions workload;
  std::optional<double> goal_ms;
  std::optional<Path> history;
  double max_fill_percent = 85;
  bool read_steering = false;
  AnswerOptions answer;
};

std::string headroom_phase_text(const Json& phase, const Json& document) {
  const Json& prediction = phase.at("now").at("prediction");
  const Json& workload = phase.at("workload");
  const auto figure = [](const Json& holder, const char* key) {
    return holder.at(key).get<double>();
  };
  TextTable table({"class", "disks", "busiest", "fullest"});
  for (const auto& [name, share] : phase.at("now").at("classes").items()) {
    table.add_row({name, share.at("disks").dump(), share_text(figure(share, "utilisation")),
                   share_text(share.at("fill").get<std::optional<double>>())});
  }
  const Json offered = workload.value("offered_requests_per_second", Json());
  const std::string load = offered.is_number()
                               ? fmt::format("{:.0f} requests/s offered", offered.get<double>())
                               : fmt::format("{:.4g} clients", figure(workload, "clients"));
  std::string text = fmt::format(
      "{}, {:.0f}% reads: {:.1f} of at most {:.1f} requests/s ({}), at {:.1f} ms.\n{}"
      "Bottleneck: {}\nRuns out first: {}\n",
      load, 100 * figure(workload, "read_share"), figure(prediction, "requests_per_second"),
      figure(prediction, "peak_requests_per_second"), share_text(figure(phase, "used")),
      1000 * figure(prediction, "response_seconds"), table.render(),
      printable(phase.value("bottleneck", "")), printable(phase.value("runs_out_first", "")));
  if (const Json& clients = phase.at("clients_within_goal"); clients.is_number()) {
    const double more = clients.get<double>() - figure(workload, "clients");
    text += fmt::format("Clients within {:g} ms: {:.0f}{}\n",
                        1000 * document.at("goal_seconds").get<double>(), clients.get<double>(),
                        offered.is_number() ? "" : fmt::format(" ({:+.0f})", more));
  }
  if (phase.contains("summary")) text = paragraph(phase.value("summary", "")) + "\n" + text;
  return text + "\n";
}

Json headroom_from_files(const HeadroomOptions& options) {
  if (options.cluster.builder.empty() || options.cluster.devices.empty())
    throw InputError("give BUILDER and --devices, or --live");
  const OfflineCluster cluster = load_cluster(options.cluster);
  const planner::WorkloadProfile profile = load_profile(options.workload, cluster);
  api::HeadroomQuestion question{.conditions = cluster.conditions,
                                 .phases = profile.phases,
                                 .limits = {.max_fill = options.max_fill_percent / 100,
                                            .read_steering = options.read_steering},
                                 .now_s = static_cast<double>(std::time(nullptr))};
  question.conditions.read_heat = planner::read_heat_of(profile, cluster.builder);
  if (options.goal_ms) question.expectations.response_goal_seconds = *options.goal_ms / 1000;
  question.warnings = cluster.warnings;
  if (options.history) {
    const planner::History history = planner::parse_history(
        read_file(*options.history, kMaxCsvBytes), options.history->string());
    question.expectations.growth = history.growth;
    std::ranges::copy(history.warnings, std::back_inserter(question.warnings));
  }
  return api::headroom_document(cluster.builder, question);
}

Json headroom_from_daemon(const HeadroomOptions& options, const Command& command) {
  require_only_options(command, {"--goal-ms", "--policy"});
  return options.answer.ask(Query("/v1/advice/headroom")
                                .add("policy", options.cluster.policy.index)
                                .add("goal_ms", options.goal_ms));
}

}  // namespace

void add_headroom_advice(Command& advise) {
  auto options = std::make_shared<HeadroomOptions>();
  Command command = advise.subcommand("headroom", "How much room is left, and what runs out first");
  add_cluster_options(command, options->cluster, Presence::kOptional);
  add_profile_options(command, options->workload);
  command.option("--rate", options->workload.rate, "Requests a second, in place of --clients")
      .range(0.001, 1e9)
      .value_name("N");
  command
      .option("--goal-ms", options->goal_ms, "Count the clients that fit this mean response time")
      .range(0.001, 1e6);
  command.option("--history", options->history,
                 "CSV of date, used_gb, requests_per_second, for the trend");
  command.option("--max-fill", options->max_fill_percent, "The fill limit, in percent")
      .range(1, 100)
      .show_default();
  command.flag("--read-steering", options->read_steering, "The proxies run the plug-in");
  options->answer.add_to(command);
  command.example(
      "bacos advise headroom object.builder --devices devices.csv --clients 25 --reads 80 "
      "--goal-ms 200");
  command.example("bacos advise headroom --live --goal-ms 200 --html headroom.html");
  command.action([options, command](const Output& output) {
    const Json document = options->answer.live ? headroom_from_daemon(*options, command)
                                               : headroom_from_files(*options);
    options->answer.warn_and_report("headroom", "How much room is left?", document);
    std::string text;
    for (const Json& phase : document.at("phases")) text += headroom_phase_text(phase, document);
    output.result(document, text + assumptions_text(document));
    return kExitOk;
  });
}

}  // namespace bacos::cli
