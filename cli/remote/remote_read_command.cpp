// The commands that ask a daemon and change nothing.
#include <fmt/core.h>
#include <unistd.h>

#include <memory>
#include <thread>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/output.h"
#include "cli/core/remote.h"
#include "cli/remote/remote_text.h"
#include "net/http_client.h"

namespace bacos::cli {
namespace {

using Render = std::string (*)(const Json&);

// One GET, and how to show its reply.
struct Question {
  std::string target;
  Render render = nullptr;
};

struct ReadArguments {
  Remote remote;
  bool watch = false;
  std::optional<std::int64_t> id;
  std::string search;
  std::string sort;
  bool csv = false;
  double minutes = 15;
  int limit = 50;
};

// Until interrupted. A terminal is redrawn; anything else gets each new reply after the last.
[[noreturn]] void watch_answers(api::Client& client, const Question& question,
                                const Output& output) {
  const bool redraw = !output.wants_json() && isatty(STDOUT_FILENO) != 0;
  std::string shown;
  for (bool first = true;; first = false) {
    std::string text;
    try {
      const Json document = client.get(question.target);
      text = output.wants_json() ? dump_json(document) : question.render(document);
    } catch (const Error& error) {
      if (first) throw;  // later it is most likely a restart, which is worth watching through
      text = output.wants_json() ? dump_json({{"error", error.what()}}) : printable(error.what());
    }
    if (text != shown) fmt::print("{}{}\n", redraw ? "\x1b[H\x1b[2J" : "", text);
    if (std::fflush(stdout) != 0) throw Error("cannot write the result: " + errno_text());
    shown = text;
    std::this_thread::sleep_for(2 * kPollInterval);
  }
}

int show_answer(const ReadArguments& arguments, const Question& question, const Output& output) {
  api::Client client(arguments.remote.client_options());
  if (arguments.watch) watch_answers(client, question, output);
  const Json document = client.get(question.target);
  output.result(document, output.wants_json() ? "" : question.render(document));
  return kExitOk;
}

// A command with the options that all of these share.
struct Reader {
  Reader(Command& parent, const std::string& name, const std::string& description,
         const std::string& example)
      : command(parent.subcommand(name, description)) {
    command.example(example);
    command.flag("--watch", arguments->watch, "Keep showing it as it changes");
    arguments->remote.add_options(command);
  }

  void asks(std::function<Question(const ReadArguments&)> question) {
    command.action([given = arguments, question = std::move(question)](const Output& output) {
      return show_answer(*given, question(*given), output);
    });
  }
  void asks(const Question& question) {
    asks([question](const ReadArguments&) { return question; });
  }

  Command command;
  std::shared_ptr<ReadArguments> arguments = std::make_shared<ReadArguments>();
};

void add_devices_command(Command& root) {
  Reader devices(root, "devices", "List the disks with their class, load and fill",
                 "bacos devices slow");
  devices.command.example("bacos devices --csv > devices.csv");
  devices.command.option("SEARCH", devices.arguments->search,
                         "Part of host/device or of the note; or a class or a state");
  devices.command
      .option("--sort", devices.arguments->sort,
              "name, state, rating, latency, load or fill; --sort=-fill puts the fullest first")
      .value_name("KEY");
  devices.command.flag("--csv", devices.arguments->csv, "Print a device list for 'bacos plan'");
  devices.asks([](const ReadArguments& given) -> Question {
    const std::string sort = given.sort.empty() ? "" : "&sort=" + net::url_encode(given.sort);
    return {"/v1/devices?search=" + net::url_encode(given.search) + sort,
            given.csv ? devices_csv : devices_text};
  });
}

void add_workload_command(Command& root) {
  Reader workload(root, "workload", "Show the workload, now and over time",
                  "bacos workload --minutes 60");
  workload.command.option("--minutes", workload.arguments->minutes, "How far back to go")
      .range(1, 1e6)
      .show_default();
  workload.asks([](const ReadArguments& given) -> Question {
    return {fmt::format("/v1/workload?seconds={:.0f}", given.minutes * 60), workload_text};
  });
}

void add_history_command(Command& root) {
  Reader history(root, "history", "Show who or what changed which ring, when and why",
                 "bacos history --limit 10");
  history.command.option("--limit", history.arguments->limit, "How many entries")
      .range(1, 1000)
      .show_default();
  history.command.option("--before", history.arguments->id, "Only entries with a lower id")
      .value_name("ID");
  history.command.option("--search", history.arguments->search, "Only entries with this text")
      .value_name("TEXT");
  history.asks([](const ReadArguments& given) -> Question {
    const std::string before = given.id ? fmt::format("&before={}", *given.id) : "";
    const std::string search =
        given.search.empty() ? "" : "&search=" + net::url_encode(given.search);
    return {fmt::format("/v1/history?limit={}{}{}", given.limit, before, search), history_text};
  });
}

void add_timings_command(Command& root) {
  Reader timings(root, "timings", "List the timed steps from which durations are estimated",
                 "bacos timings --json > timings.json");
  timings.command.option("--policy", timings.arguments->id, "Else the default policy")
      .value_name("INDEX");
  timings.asks([](const ReadArguments& given) -> Question {
    return {given.id ? fmt::format("/v1/timings?policy={}", *given.id) : "/v1/timings",
            timings_text};
  });
}

void add_listing_command(Command& root, const std::string& name, const std::string& description,
                         Render render_all, Render render_one) {
  Reader listing(root, name, description, "bacos " + name);
  listing.command.example(fmt::format("bacos {} 7 --watch", name));
  listing.command.option("ID", listing.arguments->id, "Show only this one");
  listing.asks([=](const ReadArguments& given) -> Question {
    if (given.id) return {fmt::format("/v1/{}/{}", name, *given.id), render_one};
    return {"/v1/" + name, render_all};
  });
}

void add_job_command(Command& root) {
  Reader job(root, "job", "Show what became of a recent command", "bacos job 12");
  job.command.option("ID", job.arguments->id, "The job's id").required();
  job.asks([](const ReadArguments& given) -> Question {
    return {fmt::format("/v1/jobs/{}", given.id.value_or(0)), job_text};
  });
}

void add_metrics_command(Command& root) {
  auto remote = std::make_shared<Remote>();
  Command metrics = root.subcommand("metrics", "Print the daemon's Prometheus metrics");
  metrics.example("bacos metrics | grep rollout");
  remote->add_options(metrics);
  metrics.action([remote](const Output& output) {
    const std::string text = api::Client(remote->client_options()).get_text("/metrics");
    output.result({{"text", text}}, text);
    return kExitOk;
  });
}

void add_remote_read_commands(Command& root) {
  Reader(root, "status", "Show the cluster at a glance, and what the daemon is waiting for",
         "bacos status --watch")
      .asks({"/v1/status", status_text});
  Reader(root, "alerts", "List what needs attention", "bacos alerts")
      .asks({"/v1/alerts", alerts_text});
  Reader(root, "classes", "List the performance classes", "bacos classes")
      .asks({"/v1/classes", classes_text});
  Reader(root, "nodes", "List the storage nodes and proxies", "bacos nodes")
      .asks({"/v1/nodes", nodes_text});
  Reader(root, "partitions", "List the partitions that wait alone, and why", "bacos partitions")
      .asks({"/v1/partitions", partitions_text});
  Reader(root, "weights", "Show the daemon's matrix of class weights by workload", "bacos weights")
      .asks({"/v1/matrix", matrix_text});
  Reader(root, "health", "Exit 0 if the daemon's control loop is alive", "bacos health")
      .asks({"/v1/health", health_text});
  Reader(root, "whoami", "Show the token's name and role", "bacos whoami --token-file ops.token")
      .asks({"/v1/whoami", whoami_text});
  Reader(root, "openapi", "Print the daemon's OpenAPI document", "bacos openapi > openapi.json")
      .asks(
          {"/v1/openapi.json", [](const Json& document) { return dump_json(document, 2) + "\n"; }});
  add_listing_command(root, "proposals", "Show the proposals, with before and after",
                      proposals_text, proposal_text);
  add_listing_command(root, "rollouts", "List the rollouts, or show the steps of one",
                      rollouts_text, rollout_text);
  add_devices_command(root);
  add_workload_command(root);
  add_history_command(root);
  add_timings_command(root);
  add_job_command(root);
  add_metrics_command(root);
}

const Registration kRemoteReadCommands(add_remote_read_commands);

}  // namespace
}  // namespace bacos::cli
