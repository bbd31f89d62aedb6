#include <fmt/format.h>

#include <memory>

#include "api/documents/experiment_documents.h"
#include "base/error.h"
#include "base/json.h"
#include "base/process/stop_signal.h"
#include "base/text.h"
#include "cli/core/command.h"
#include "cli/core/html_report.h"
#include "cli/core/output.h"
#include "cli/experiments/evaluate_report.h"
#include "cli/experiments/train_options.h"
#include "daemon/act/live_cluster.h"
#include "experiments/cluster_lock.h"
#include "experiments/evaluation.h"

namespace bacos::cli {
namespace {

constexpr std::size_t kMaxEvaluatedWorkloads = 32;

struct EvaluateArguments {
  Path file;
  Path config = "/etc/bacos/bacos.toml";
  experiments::EvaluationDesign design;
  std::vector<std::string> clients;
  std::vector<std::string> reads;
  LoginArguments login;
  Path runs;
  HtmlReport html;
  bool restart = false;
  bool dry_run = false;
};

experiments::EvaluationDesign evaluation_design(const EvaluateArguments& arguments) {
  experiments::EvaluationDesign design = arguments.design;
  const swift::LoadOptions usual;
  for (const double clients : client_counts(arguments.clients, {1.0 * usual.clients})) {
    for (const double reads : read_percents(arguments.reads, {usual.read_percent})) {
      design.workloads.push_back({static_cast<int>(clients), reads});
    }
  }
  if (design.workloads.size() > kMaxEvaluatedWorkloads) {
    throw InputError(fmt::format("--clients and --reads make {} workloads; the limit is {}",
                                 design.workloads.size(), kMaxEvaluatedWorkloads));
  }
  design.configurations = experiments::load_configurations(arguments.file);
  return design;
}

int report_pending_runs(const Output& output, std::size_t runs, double seconds_each) {
  const double seconds = static_cast<double>(runs) * seconds_each;
  output.result({{"runs", runs}, {"seconds", seconds}},
                fmt::format("{} to make: {}, plus an object set for each ring.\n",
                            counted(runs, "run"), format_duration(seconds)));
  return kExitOk;
}

void run_with_progress(experiments::Evaluation& evaluation, const LoginArguments& login) {
  const auto total = static_cast<double>(evaluation.pending_runs());
  const StopSignal stop;
  ProgressBar bar("evaluating");
  evaluation.run(
      load_target(login),
      {.progress = [&](double done, const std::string& doing) { bar.update(done, total, doing); },
       .should_stop = StopSignal::received});
}

int run_evaluation(const Output& output, const EvaluateArguments& arguments) {
  const experiments::EvaluationDesign design = evaluation_design(arguments);
  arguments.html.check();
  const daemon::Config config = daemon::load_config(arguments.config);
  const daemon::Store store(config.database());
  const experiments::ClusterLock lock(config);
  const auto cluster = daemon::connect_cluster(config, false);
  experiments::TrainingRings rings(config, *cluster, design.policy);
  experiments::require_no_rollout(store);
  const Path runs_file = arguments.runs.empty()
                             ? Path(arguments.file).replace_extension(".runs.json")
                             : arguments.runs;
  experiments::EvaluationRuns runs(runs_file, design, rings.original(), arguments.restart);
  experiments::Evaluation evaluation(config, rings, design, runs);
  const std::size_t pending = evaluation.pending_runs();
  if (arguments.dry_run) {
    return report_pending_runs(
        output, pending, config.rollout.ring_reload_seconds + design.warm_up_s + design.duration_s);
  }
  if (pending == 0) {
    print_warning(fmt::format("every run is from {}; --restart measures anew", runs_file.string()));
  }
  run_with_progress(evaluation, arguments.login);

  const bool interrupted = evaluation.pending_runs() > 0;
  const Json document =
      api::evaluation_document(design, runs, rings.original(),
                               daemon::planner_policy(config.policy(design.policy)), interrupted);
  output.result(document,
                fmt::format("{}The runs are in {}. The original ring is in place.{}\n",
                            evaluation_text(document), runs_file.string(),
                            interrupted ? " Interrupted: the same command resumes." : ""));
  arguments.html.write("evaluation", "Evaluation of " + arguments.file.filename().string(),
                       document);
  return interrupted ? kExitFinding : kExitOk;
}

void add_evaluate_commands(Command& root) {
  const auto arguments = std::make_shared<EvaluateArguments>();
  experiments::EvaluationDesign& design = arguments->design;
  design.duration_s = 120;
  arguments->login.target.container = "bacos-evaluate";
  Command command =
      root.subcommand("evaluate", "Compare configurations on a staging cluster, with intervals");
  command.option("FILE", arguments->file, "The configurations; the first is the baseline")
      .required();
  command.option("--config", arguments->config, "The daemon's configuration").show_default();
  command.option("--clients", arguments->clients, "Client counts [25]").value_name("N,...");
  command.option("--reads", arguments->reads, "Read percentages [80]").value_name("PERCENT,...");
  command.option("--think-ms", design.think_ms, "A client's pause between requests")
      .range(0, 60'000);
  command.option("--rounds", design.rounds, "Runs of each configuration under each workload")
      .range(2, 100)
      .show_default();
  add_experiment_options(command, design, arguments->login);
  command.option("--cool-down", design.cool_down_s, "Seconds of rest after a run with errors")
      .range(0, swift::kMaxLoadSeconds)
      .show_default();
  command.option("--runs", arguments->runs, "Keeps finished runs [beside FILE, as .runs.json]");
  command.flag("--restart", arguments->restart,
               "Drop the runs kept there; else they count as done");
  command.flag("--dry-run", arguments->dry_run,
               "Check the file and the cluster, and count the runs");
  arguments->html.add_option(command);
  add_login_options(command, arguments->login);
  command.example(
      "bacos evaluate trial.toml --config staging.toml --reads 50,80 --html trial.html");
  command.action([arguments](const Output& output) { return run_evaluation(output, *arguments); });
}

const Registration kEvaluateCommands(add_evaluate_commands);

}  // namespace
}  // namespace bacos::cli
