#include <fmt/core.h>

#include <algorithm>
#include <memory>

#include "base/error.h"
#include "base/json.h"
#include "base/process/stop_signal.h"
#include "base/text.h"
#include "cli/core/command.h"
#include "cli/core/html_report.h"
#include "cli/core/output.h"
#include "cli/experiments/load_login.h"
#include "cli/experiments/replay_player.h"
#include "planner/formats/profile_file.h"

namespace bacos::cli {
namespace {

constexpr const char* kReplayAssumptions =
    "Clients wait for each answer, and pause as long as in the log. A phase's objects are all of "
    "its mean size and are read equally often. It keeps the pace of the stretch that was played. A "
    "phase that was not played slows down or speeds up like the played one that it most resembles.";

struct ReplayArguments {
  Path profile;
  LoginArguments login;
  ReplaySettings settings;
  double weight_percent = 90;
  double scale = 1;
  bool dry_run = false;
  HtmlReport html;
};

struct Replay {
  std::vector<planner::ReplayPhase> phases;
  std::vector<swift::LoadResult> results;  // of the first few phases
  std::optional<planner::ReplayEstimate> estimate;
  std::uint64_t objects_left = 0;

  const swift::LoadResult* result_of(std::size_t index) const {
    return index < results.size() ? &results[index] : nullptr;
  }
  bool interrupted() const { return !results.empty() && results.back().interrupted; }
  std::uint64_t errors() const {
    std::uint64_t errors = 0;
    for (const swift::LoadResult& result : results) errors += result.total_failures();
    return errors;
  }
};

std::vector<planner::ReplayPhase> phases_to_replay(const ReplayArguments& arguments) {
  const std::string source = arguments.profile.string();
  const planner::WorkloadProfile profile =
      planner::parse_profile(read_file(arguments.profile, 64 * kMiB), source, std::nullopt);
  std::vector<planner::ReplayPhase> phases;
  try {
    phases = planner::choose_replay(profile, arguments.weight_percent / 100, arguments.scale);
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", source, error.what()));
  }
  for (std::size_t index = 0; index < phases.size() && phases[index].chosen; ++index) {
    const planner::Workload& played = phases[index].played;
    if (played.clients > swift::kMaxLoadClients) {
      throw InputError(
          fmt::format("{}: phase {} has {:.0f} clients, and at most {} can be played; see --scale",
                      source, index + 1, played.clients, swift::kMaxLoadClients));
    }
    if (played.object_bytes > static_cast<double>(swift::kMaxObjectBytes)) {
      throw InputError(fmt::format("{}: phase {} has objects of {}, more than Swift takes at once",
                                   source, index + 1, format_bytes(played.object_bytes)));
    }
  }
  return phases;
}

void play_phases(const ReplayArguments& arguments, Replay& replay) {
  const StopSignal stop;
  ReplayPlayer player(load_target(arguments.login), arguments.settings);
  try {
    for (planner::ReplayPhase& phase : replay.phases) {
      if (!phase.chosen || replay.interrupted()) break;
      replay.results.push_back(player.play(phase, replay.results.size() + 1));
    }
  } catch (const Error&) {
    if (const std::uint64_t left = player.clean_up())
      print_warning("could not delete " + counted(left, "object"));
    throw;
  }
  replay.objects_left = player.clean_up();
  const bool all_measured = std::ranges::all_of(replay.phases, [](const auto& phase) {
    return !phase.chosen || phase.measured_requests_per_second;
  });
  if (all_measured) replay.estimate = planner::estimate_replay(replay.phases);
}

Json replayed_phase_document(const Replay& replay, std::size_t index,
                             const ReplaySettings& settings) {
  const planner::ReplayPhase& phase = replay.phases[index];
  Json measured;
  if (const swift::LoadResult* result = replay.result_of(index)) {
    measured = {{"requests_per_second", phase.measured_requests_per_second},
                {"mean_ms", result->all().mean_ms()},
                {"p99_ms", result->all().percentile_ms(99)},
                {"errors", result->total_failures()},
                {"failures", result->failures}};
  }
  return {{"chosen", phase.chosen},
          {"weight_share", phase.logged.weight_share},
          {"clients", phase.played.clients},
          {"think_seconds", phase.played.think_seconds},
          {"read_share", phase.played.read_share},
          {"object_bytes", phase.played.object_bytes},
          {"objects", phase.chosen ? objects_to_read(phase.played, settings) : 0},
          {"requests", phase.logged.requests},
          {"logged_seconds", phase.logged.seconds},
          {"measured", measured},
          {"estimated_seconds", replay.estimate ? Json(phase.estimated_seconds) : Json()}};
}

Json replay_document(const Replay& replay, const ReplaySettings& settings) {
  Json phases = Json::array();
  for (std::size_t index = 0; index < replay.phases.size(); ++index)
    phases.push_back(replayed_phase_document(replay, index, settings));
  Json estimate;
  if (const auto& whole = replay.estimate) {
    estimate = {{"requests", whole->requests},
                {"seconds", whole->seconds},
                {"logged_seconds", whole->logged_seconds},
                {"requests_per_second", whole->requests / whole->seconds},
                {"played_weight_share", whole->played_weight_share},
                {"played_time_share", whole->played_time_share}};
  }
  return {{"version", 1},
          {"estimate", estimate},
          {"phases", phases},
          {"errors", replay.errors()},
          {"interrupted", replay.interrupted()},
          {"objects_left", replay.objects_left},
          {"assumptions", kReplayAssumptions}};
}

std::string replayed_phases_table(const Replay& replay) {
  TextTable table({"phase", "weight", "clients", "reads", "size", "logged/s", "played/s", "mean ms",
                   "p99 ms", "errors"});
  for (std::size_t index = 0; index < replay.phases.size(); ++index) {
    const planner::ReplayPhase& phase = replay.phases[index];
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
        100 * whole->played_time_share, kReplayAssumptions);
  }
  if (replay.interrupted()) return "Interrupted, so there is no estimate.\n";
  if (!arguments.dry_run) return "In some phase no request succeeded, so there is no estimate.\n";
  const ReplaySettings& settings = arguments.settings;
  std::size_t chosen = 0;
  double bytes = 0;
  for (const planner::ReplayPhase& phase : replay.phases) {
    if (!phase.chosen) continue;
    ++chosen;
    bytes +=
        phase.played.object_bytes * static_cast<double>(objects_to_read(phase.played, settings));
  }
  return fmt::format(
      "It would play the first {} for {} in all, after writing at most {} to read.\n",
      counted(chosen, "phase"),
      format_duration(static_cast<double>(chosen) * (settings.warm_up_s + settings.seconds)),
      format_bytes(bytes));
}

int run_replay(const ReplayArguments& arguments, const Output& output) {
  Replay replay{.phases = phases_to_replay(arguments)};
  arguments.html.check();
  if (!arguments.dry_run) play_phases(arguments, replay);
  for (const swift::LoadResult& result : replay.results) {
    for (const auto& [cause, count] : result.failures)
      print_warning(fmt::format("{} failed: {}", counted(count, "request"), printable(cause)));
  }
  if (replay.objects_left > 0)
    print_warning("could not delete " + counted(replay.objects_left, "object"));
  const Json document = replay_document(replay, arguments.settings);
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
      .range(0.1, 86'400)
      .show_default();
  replay.option("--warm-up", given->settings.warm_up_s, "Seconds before measuring a phase")
      .range(0, 86'400)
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
