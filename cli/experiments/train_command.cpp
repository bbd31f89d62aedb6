#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <memory>

#include "api/documents/experiment_documents.h"
#include "base/error.h"
#include "base/json.h"
#include "base/process/stop_signal.h"
#include "base/text.h"
#include "cli/core/command.h"
#include "cli/core/output.h"
#include "cli/experiments/train_options.h"
#include "daemon/act/live_cluster.h"
#include "experiments/cluster_lock.h"
#include "experiments/training.h"
#include "experiments/training_rows.h"

namespace bacos::cli {
namespace {

struct TrainArguments {
  Path config = "/etc/bacos/bacos.toml";
  experiments::TrainingOptions options;
  std::vector<std::string> clients;
  std::vector<std::string> reads;
  LoginArguments login;
  bool dry_run = false;
  bool restore = false;
  Path export_file;
  Path import_file;
};

experiments::TrainingOptions training_options(const TrainArguments& arguments) {
  experiments::TrainingOptions options = arguments.options;
  options.grid.clients = client_counts(arguments.clients, options.grid.clients);
  options.grid.read_percents = read_percents(arguments.reads, options.grid.read_percents);
  return options;
}

std::string describe_class_weights(const planner::ClassWeights& weights) {
  std::vector<std::string> parts;
  for (const auto& [name, weight] : weights)
    parts.push_back(fmt::format("{} {:.4g}", name, weight));
  return join(parts, ", ");
}

int report_training(const Output& output, const experiments::TrainingResult& result,
                    const std::vector<planner::TrainingRow>& stored) {
  const Json document = api::training_document(result, stored);
  TextTable table({"clients", "reads %", "weights", "response ms", "errors %", ""});
  for (const Json& row : document.at("rows")) {
    const auto figure = [&](const char* key) { return row.at(key).get<double>(); };
    table.add_row({fmt::format("{:g}", figure("clients")), fmt::format("{:g}", figure("reads")),
                   describe_class_weights(row.at("weights").get<planner::ClassWeights>()),
                   fmt::format("{:.1f}", figure("response_ms")),
                   fmt::format("{:.2f}", 100 * figure("error_rate")),
                   row.at("best") == true ? "best" : ""});
  }
  output.result(document,
                fmt::format("{}Ran {} experiments. The original ring is in place.{}\n",
                            table.render(), result.rows.size(),
                            result.interrupted ? " Interrupted: the same command resumes." : ""));
  return result.interrupted ? kExitFinding : kExitOk;
}

int report_dry_run(const Output& output, std::size_t experiments,
                   const experiments::TrainingOptions& options) {
  const double seconds =
      static_cast<double>(experiments) * (options.warm_up_s + options.duration_s);
  output.result(
      {{"experiments", experiments}, {"seconds", seconds}},
      fmt::format("{}{} experiments to run: {}, plus an object set for each ring.\n",
                  options.guided ? "At most " : "", experiments, format_duration(seconds)));
  return kExitOk;
}

int run_training(const Output& output, const TrainArguments& arguments,
                 const daemon::Config& config) {
  const experiments::TrainingOptions options = training_options(arguments);
  daemon::Store store(config.database());
  const experiments::ClusterLock lock(config);
  const auto cluster = daemon::connect_cluster(config, false);
  if (arguments.restore) {
    experiments::TrainingRings(config, *cluster, options.policy).restore();
    output.result({{"restored", true}}, "Every node has the builder's ring.\n");
    return kExitOk;
  }
  experiments::Training training(config, store, *cluster, options);
  if (arguments.dry_run) return report_dry_run(output, training.most_experiments(), options);
  store.require_writable();

  const StopSignal stop;
  auto bar = std::make_unique<ProgressBar>("training");
  double done = 0;
  double total = 0;
  std::string note;
  const experiments::TrainingResult result = training.run(
      load_target(arguments.login),
      {.starting =
           [&](std::size_t finished, std::size_t most, const planner::Experiment& experiment) {
             done = static_cast<double>(finished);
             total = static_cast<double>(most);
             note = fmt::format("{} of {}: {} clients, {}% reads, {}", finished + 1, most,
                                experiment.clients, experiment.read_percent,
                                describe_class_weights(experiment.weights));
             bar->update(done, total, note);
           },
       .progress = [&](double fraction) { bar->update(done + fraction, total, note); },
       .should_stop = StopSignal::received});
  bar.reset();
  return report_training(output, result, store.training_rows(options.policy));
}

int transfer_rows(const Output& output, const TrainArguments& arguments,
                  const daemon::Config& config) {
  const experiments::TrainingOptions& options = arguments.options;
  const bool imports = !arguments.import_file.empty();
  const std::size_t rows =
      imports ? experiments::import_training_rows(config, options.policy, arguments.import_file,
                                                  options.restart)
              : experiments::export_training_rows(config, options.policy, arguments.export_file);
  output.result({{imports ? "imported" : "exported", rows}},
                fmt::format("{} {} rows.\n", imports ? "Imported" : "Exported", rows));
  return kExitOk;
}

int dispatch_training(const Output& output, const TrainArguments& arguments) {
  const std::array modes{arguments.dry_run, arguments.restore, !arguments.export_file.empty(),
                         !arguments.import_file.empty()};
  if (std::ranges::count(modes, true) > 1) {
    throw InputError("give only one of --dry-run, --restore, --export and --import");
  }
  const daemon::Config config = daemon::load_config(arguments.config);
  config.policy(arguments.options.policy);  // throws for an unknown one
  return arguments.export_file.empty() && arguments.import_file.empty()
             ? run_training(output, arguments, config)
             : transfer_rows(output, arguments, config);
}

void add_grid_options(Command& train, TrainArguments& arguments) {
  experiments::TrainingOptions& options = arguments.options;
  train.option("--clients", arguments.clients, "Client counts [10,50,100,150,200,250]")
      .value_name("N,...");
  train.option("--reads", arguments.reads, "Read percentages [50,80]").value_name("PERCENT,...");
  train.option("--step", options.grid.weight_step, "Between class weights").show_default();
  train.flag("--guided", options.guided, "Run only the experiments that the model finds promising");
  add_experiment_options(train, options, arguments.login);
}

void add_train_commands(Command& root) {
  const auto arguments = std::make_shared<TrainArguments>();
  arguments->login.target.container = "bacos-train";
  Command train = root.subcommand("train", "Measure class weights on a staging cluster");
  train.option("--config", arguments->config, "The daemon's configuration").show_default();
  add_grid_options(train, *arguments);
  train.flag("--restart", arguments->options.restart, "Drop the stored rows; else they are kept");
  train.flag("--dry-run", arguments->dry_run, "Check the cluster and count the experiments");
  train.flag("--restore", arguments->restore, "Only put the builder's ring back, after a crash");
  train.option("--export", arguments->export_file, "Only write the stored rows to this CSV file");
  train.option("--import", arguments->import_file, "Only store the rows of this CSV file");
  add_login_options(train, arguments->login);
  train.example("bacos train --config staging.toml --guided --clients 50,200 --reads 80");
  train.example("bacos train --config staging.toml --export rows.csv");
  train.example("bacos train --config production.toml --import rows.csv");
  train.action([arguments](const Output& output) { return dispatch_training(output, *arguments); });
}

const Registration kTrainCommands(add_train_commands);

}  // namespace
}  // namespace bacos::cli
