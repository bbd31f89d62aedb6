#include "cli/cluster/cluster_apply_command.h"

#include <fmt/core.h>

#include <algorithm>
#include <memory>
#include <thread>

#include "base/json.h"
#include "base/text.h"
#include "cli/cluster/cluster_text.h"
#include "cli/core/output.h"
#include "cli/core/remote.h"
#include "cli/remote/watching.h"
#include "planner/cluster/cluster_file.h"

namespace bacos::cli {
namespace {

struct ApplyArguments {
  Remote remote;
  Path file;
  std::string reason;
  bool dry_run = false;
  bool watch = false;
  bool revert_drift = false;
  bool force = false;
};

bool has_drift(const Json& applied) {
  return std::ranges::any_of(applied.at("rings"),
                             [](const Json& ring) { return !ring.at("drift").empty(); });
}

// Until the rings match, or cannot without the operator.
Json follow_applied_file(api::Client& client) {
  for (std::string told;; std::this_thread::sleep_for(kPollInterval)) {
    Json applied = get_patiently(client, "/v1/cluster");
    if (applied.at("matches") == true || applied.at("file").is_null() || has_drift(applied))
      return applied;
    std::vector<std::string> pending;
    for (const Json& ring : applied.at("rings")) {
      if (ring.at("pending") == true) pending.push_back(printable(ring.value("ring", "")));
    }
    if (const std::string note = join(pending, ", "); std::exchange(told, note) != note)
      fmt::print(stderr, "still changing: {}; 'bacos status' says what each waits for\n", note);
  }
}

int run_cluster_apply(const ApplyArguments& given, const Output& output) {
  Json body = {{"file", read_text_file(given.file, planner::kMaxClusterFileBytes)},
               {"name", given.file.filename().string()},
               {"revert_drift", given.revert_drift},
               {"force", given.force}};
  if (!given.reason.empty()) body["reason"] = given.reason;
  // So that a mistake is named with the file's own path, and needs no daemon.
  planner::parse_cluster_file(body.at("file").get<std::string>(), given.file.string());
  api::Client client(given.remote.client_options());
  Json job = finished_job(
      client, client.post(given.dry_run ? "/v1/cluster/review" : "/v1/cluster/apply", body));
  std::string text = cluster_review_text(job.at("review"));
  bool is_well = job.at("review").at("acceptable");
  if (!given.dry_run) text += printable(job.value("message", "")) + "\n";
  if (given.watch && !given.dry_run) {
    fmt::print(stderr, "{}", text);
    job["cluster"] = follow_applied_file(client);
    text = applied_file_text(job["cluster"]);
    is_well = job["cluster"].at("matches");
  }
  output.result(job, text);
  return is_well ? kExitOk : kExitFinding;
}

int run_cluster_status(const ApplyArguments& given, const Output& output) {
  api::Client client(given.remote.client_options());
  const Json applied = given.watch ? follow_applied_file(client) : client.get("/v1/cluster");
  output.result(applied, applied_file_text(applied));
  return has_drift(applied) ? kExitFinding : kExitOk;
}

int run_cluster_forget(const ApplyArguments& given, const Output& output) {
  api::Client client(given.remote.client_options());
  Json body = Json::object();
  if (!given.reason.empty()) body["reason"] = given.reason;
  const Json job = finished_job(client, client.post("/v1/cluster/forget", body));
  output.result(job, printable(job.value("message", "")) + "\n");
  return kExitOk;
}

}  // namespace

void add_cluster_apply_commands(Command& group) {
  const auto given = std::make_shared<ApplyArguments>();
  Command apply = group.subcommand("apply", "Hand the file to the daemon, which takes all steps");
  apply.option("FILE", given->file, "The cluster file").required();
  apply.flag("--dry-run", given->dry_run, "Only show the daemon's plan");
  apply.flag("--watch", given->watch, "Wait until the rings match the file");
  apply.flag("--revert-drift", given->revert_drift, "Undo hand edits that contradict the file");
  apply.flag("--force", given->force, "Add disks although they are not seen to be mounted");
  apply.option("--reason", given->reason, "For the audit log").value_name("TEXT");
  given->remote.add_options(apply);
  apply.example("bacos cluster apply cluster.yaml --watch");
  apply.action([given](const Output& output) { return run_cluster_apply(*given, output); });

  Command status = group.subcommand("status", "Show whether the rings match the daemon's file");
  status.flag("--watch", given->watch, "Wait until they do");
  given->remote.add_options(status);
  status.example("bacos cluster status");
  status.action([given](const Output& output) { return run_cluster_status(*given, output); });

  Command forget = group.subcommand("forget", "Make the daemon stop following its file");
  forget.option("--reason", given->reason, "For the audit log").value_name("TEXT");
  given->remote.add_options(forget);
  forget.example("bacos cluster forget --reason 'back to swift-ring-builder'");
  forget.action([given](const Output& output) { return run_cluster_forget(*given, output); });
}

}  // namespace bacos::cli
