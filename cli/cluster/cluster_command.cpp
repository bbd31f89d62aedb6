// `bacos cluster import`, `plan` and `step`, which work on files.
#include <fmt/core.h>

#include <ctime>
#include <memory>

#include "api/documents/cluster_file_documents.h"
#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/cluster/cluster_apply_command.h"
#include "cli/cluster/cluster_text.h"
#include "cli/core/command.h"
#include "cli/core/output.h"

namespace bacos::cli {
namespace {

struct ClusterArguments {
  setup::ClusterRequest request{.swift_dir = "/etc/swift"};
  bool assume_replicated = false;
  bool overwrite = false;
};

int run_cluster_import(const ClusterArguments& given, const Output& output) {
  const Path& file = given.request.file;
  const planner::Description made = setup::import_cluster(given.request.swift_dir);
  if (std::filesystem::exists(file) && !std::filesystem::is_regular_file(file))
    throw InputError(fmt::format("{}: --out must name an ordinary file", file.string()));
  if (std::filesystem::exists(file) && std::filesystem::file_size(file) > 0 && !given.overwrite &&
      read_file(file, planner::kMaxClusterFileBytes) != made.text) {
    throw Refusal(
        fmt::format("{} exists; give another name, or replace it with --force", file.string()));
  }
  write_file_atomically(file, made.text);
  for (const std::string& warning : made.warnings) print_warning(warning);
  output.result(api::cluster_import_document(file, made),
                fmt::format("Wrote {}: {} on {}, in {}.\n", printable(file.string()),
                            counted(made.disks, "disk"), counted(made.servers, "server"),
                            counted(made.layouts, "layout")));
  return kExitOk;
}

int run_cluster_plan(setup::ClusterRequest request, const Output& output) {
  request.now_s = std::time(nullptr);
  const setup::ClusterPlan plan = setup::plan_cluster(request);
  for (const std::string& warning : plan.warnings) print_warning(warning);
  const Json document = api::cluster_plan_document(plan);
  output.result(document, cluster_review_text(document));
  return plan.is_acceptable() ? kExitOk : kExitFinding;
}

int run_cluster_step(ClusterArguments given, const Output& output) {
  using Status = setup::RingStep::Status;
  given.request.now_s = std::time(nullptr);
  given.request.ask_servers = !given.assume_replicated;
  const setup::ClusterStep step = setup::step_cluster(given.request, [](const auto& made) {
    return cluster_step_text(api::cluster_step_document(made));
  });
  for (const std::string& warning : step.warnings) print_warning(warning);
  const Json document = api::cluster_step_document(step);
  std::string text = cluster_step_text(document);
  if (step.count(Status::kWritten) > 0) {
    text += fmt::format("\nDeploy {} to every server and proxy, and then run this again.\n",
                        join(document.at("written"), ", "));
  }
  output.result(document, text);
  const std::size_t matching = step.count(Status::kDone) + step.count(Status::kArriving);
  return step.count(Status::kWritten) > 0 || matching == step.rings.size() ? kExitOk : kExitFinding;
}

void add_folder_option(Command& command, setup::ClusterRequest& request) {
  command.option("--swift-dir", request.swift_dir, "The folder with the builders and rings")
      .value_name("DIR")
      .show_default();
}

void add_planning_options(Command& command, setup::ClusterRequest& request) {
  command.option("FILE", request.file, "The cluster file").required();
  add_folder_option(command, request);
  command.option("--swift-conf", request.swift_conf, "The storage policies, if not in that folder")
      .value_name("FILE");
  command.option("--alpha", request.alpha, "The share of a change that one step makes")
      .range(0.001, 1)
      .value_name("A");
  command.flag("--revert-drift", request.revert_drift, "Undo hand edits that contradict the file");
  command.flag("--keep-weights", request.keep_weights,
               "Keep weights that were set by hand or by 'bacos plan', as balancing by speed");
}

void add_cluster_commands(Command& root) {
  const auto given = std::make_shared<ClusterArguments>();
  Command group = root.subcommand("cluster", "Make every ring match one file");

  Command import = group.subcommand("import", "Write the cluster file for today's builders");
  add_folder_option(import, given->request);
  import.option("--out", given->request.file, "The cluster file to write")
      .value_name("FILE")
      .required();
  import.flag("--force", given->overwrite, "Replace the file if it exists");
  import.example("bacos cluster import --swift-dir /etc/swift --out cluster.yaml");
  import.action([given](const Output& output) { return run_cluster_import(*given, output);
});

Command plan = group.subcommand("plan", "Show what the file would change in each ring");
add_planning_options(plan, given->request);
plan.flag("--ask-servers", given->request.ask_servers,
          "Ask how full the disks are, and whether new ones are mounted");
plan.example("bacos cluster plan cluster.yaml --swift-dir /etc/swift");
plan.action([given](const Output& output) { return run_cluster_plan(given->request, output); });

Command step = group.subcommand("step", "Write the next safe step of every ring");
add_planning_options(step, given->request);
step.flag("--assume-replicated", given->assume_replicated,
          "Ask no server: you know that the last step has arrived and that the disks have room");
step.example("bacos cluster step cluster.yaml --swift-dir rings");
step.action([given](const Output& output) { return run_cluster_step(*given, output); });

add_cluster_apply_commands(group);

}  // namespace

const Registration kClusterCommands(add_cluster_commands);

}  // namespace bacos::cli
}  // namespace bacos::cli
