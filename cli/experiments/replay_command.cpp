#include <fmt/core.h>

#include <memory>

#include "api/documents/experiment_documents.h"
#include "base/error.h"
#include "base/json.h"
#include "base/process/stop_signal.h"
#include "base/text.h"
#include "base/units.h"
#include "cli/core/command.h"
#include "cli/core/html_report.h"
#include "cli/core/output.h"
#include "cli/experiments/load_login.h"
#include "experiments/replay.h"

namespace bacos::cli {
namespace {

using experiments::Replay;
using experiments::ReplayPhase;
using experiments::ReplaySettings;

struct ReplayArguments {
  Path profile;
  LoginArguments login;
  ReplaySettings settings;
  double weight_percent = 90;
  double scale = 1;
  bool dry_run = false;
  HtmlReport html;
};

void warn_of_objects_left(const Replay& replay) {
  if (replay.objects_left > 0)
    print_warning("could not delete " + counted(replay.objects_left, "object"));
}

void play_with_progress(const ReplayArguments& arguments, Replay& replay) {
  const StopSignal stop;
  std::optional<ProgressBar> bar;
  try {
    experiments::play_replay(replay, load_target(arguments.login), arguments.settings,
                             {.starting = [&](const std::string& task) { bar.emplace(task); },
                              .progress = [&](double fraction) { bar->update(fraction, 1); },
                              .should_stop = StopSignal::received});
  } catch (const Error&) {
    bar.reset();
    warn_of_objects_left(replay);
    throw;
  }
}

std::string replayed_phases_table(const Replay& replay) {
  TextTable table({"phase", "weight", "clients", "reads", "size", "logged/s", "played/s", "mean ms",
                   "p99 ms", "errors"});
  for (std::size_t index = 0; index < replay.phases.size(); ++index) {
    const ReplayPhase& phase = replay.phases[index];
    const swift::LoadResult* result = replay.result_of(index);
    const bool measured = phase.measured_requests_per_second.has_value();
    const auto figure = [](double value) { return fmt::format("{:.1f}", value); };
    table.add_row({std::to_string(index + 1), figure(100 * phase.logged.weight_share) + "%",
                   fmt::format("{:.0f}", phase.played.clients),
                   figure(100 * phase.played.read_share) + "%",
                   format_bytes(phase.played.object_bytes),
                   figure(phase.logged.requests / phase.logged.seconds),
                   measured ? figure(*phase.measured_requests_per_second) : "",
                   measured ? figure(result->all().mean_ms()) : "",
                   measured ? figure(result->all().percentile_ms(99)) : "",
                   result != nullptr ? std::to_string(result->total_failures()) : ""});
  }
  return table.render();
}

std::string replay_summary(const Replay& replay, const ReplayArguments& arguments) {
  if (const auto& whole = replay.estimate) {
    return fmt::format(
        "The profile's {:.0f} requests would take {} here, at {:.1f} a second; in the log they "
        "took {}.\nThe phases played hold {:.0f}% of the weight and {:.0f}% of that time.\n{}\n",
        whole->requests, format_duration(whole->seconds), whole->requests / whole->seconds,
        format_duration(whole->logged_seconds), 100 * whole->played_weight_share,
        100 * whole->played_time_share, experiments::kReplayAssumptions);
  }
  if (replay.interrupted()) return "Interrupted, so there is no estimate.\n";
  if (!arguments.dry_run) return "In some phase no request succeeded, so there is no estimate.\n";
  const ReplaySettings& settings = arguments.settings;
  std::size_t chosen = 0;
  double bytes = 0;
  for (const ReplayPhase& phase : replay.phases) {
    if (!phase.chosen) continue;
    ++chosen;
    bytes += phase.played.object_bytes *
             static_cast<double>(experiments::objects_to_read(phase.played, settings));
  }
  return fmt::format(
      "It would play the first {} for {} in all, after writing at most {} to read.\n",
      counted(chosen, "phase"),
      format_duration(static_cast<double>(chosen) * (settings.warm_up_s + settings.seconds)),
      format_bytes(bytes));
}

int run_replay(const ReplayArguments& arguments, const Output& output) {
  Replay replay =
      experiments::load_replay(arguments.profile, arguments.weight_percent / 100, arguments.scale);
  arguments.html.check();
  if (!arguments.dry_run) play_with_progress(arguments, replay);
  for (const swift::LoadResult& result : replay.results) {
    for (const auto& [cause, count] : result.failures)
      print_warning(fmt::format("{} failed: {}", counted(count, "request"), printable(cause)));
  }
  warn_of_objects_left(replay);
  const Json document = api::replay_document(replay, arguments.settings);
  output.result(document, replayed_phases_table(replay) + replay_summary(replay, arguments));
  arguments.html.write("replay", "Replay of " + arguments.profile.filename().string(), document);
  const bool clean = replay.estimate && replay.errors() == 0 && replay.objects_left == 0;
  return clean || arguments.dry_run ? kExitOk : kExitFinding;
}

void add_replay_commands(Command& root) {
  auto given = std::make_shared<ReplayArguments>();
  given->login.target.container = "bacos-replay";
  Command replay = root.subcommand(
      "replay", "Play a profile's heaviest phases on a staging cluster, and estimate the whole");
  replay.option("PROFILE", given->profile, "From `bacos profile --out`").required();
  replay.option("--weight", given->weight_percent, "Play phases until they hold this much of it")
      .range(1, 100)
      .value_name("PERCENT")
      .show_default();
  replay.option("--seconds", given->settings.seconds, "To measure each phase")
      .range(0.1, kDaySeconds)
      .show_default();
  replay.option("--warm-up", given->settings.warm_up_s, "Seconds before measuring a phase")
      .range(0, kDaySeconds)
      .show_default();
  replay.option("--scale", given->scale, "Times the clients and requests, for a smaller cluster")
      .range(1e-4, 1000)
      .show_default();
  replay.option("--objects", given->settings.objects, "To read, of each size")
      .range(1, 1e7)
      .show_default();
  replay.option("--container", given->login.target.container, "Created if need be").show_default();
  replay.option("--policy", given->login.target.policy, "The container's storage policy, by name");
  replay
      .option("--record", given->settings.record,
              "Keep the objects and list them here, as `bacos load` does; read those it lists")
      .value_name("FILE");
  replay.flag("--dry-run", given->dry_run, "Show what would be played, and contact no cluster");
  given->html.add_option(replay);
  add_login_options(replay, given->login);
  replay.example("bacos replay profile.json --seconds 60 --html replay.html");
  replay.action([given](const Output& output) { return run_replay(*given, output); });
}

const Registration kReplayCommands(add_replay_commands);

}  // namespace
}  // namespace bacos::cli
