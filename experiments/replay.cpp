#include "experiments/replay.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "planner/formats/profile_file.h"

namespace bacos::experiments {

Replay load_replay(const Path& profile_file, double weight_share, double scale) {
  const std::string source = profile_file.string();
  const planner::WorkloadProfile profile =
      planner::parse_profile(read_file(profile_file, 64 * kMiB), source, std::nullopt);
  std::vector<ReplayPhase> phases;
  try {
    phases = choose_replay(profile, weight_share, scale);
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
  return {.phases = std::move(phases)};
}

void play_replay(Replay& replay, swift::LoadTarget target, const ReplaySettings& settings,
                 const ReplayHooks& hooks) {
  ReplayPlayer player(std::move(target), settings, hooks);
  try {
    for (ReplayPhase& phase : replay.phases) {
      if (!phase.chosen || replay.interrupted()) break;
      replay.results.push_back(player.play(phase, replay.results.size() + 1));
    }
  } catch (const Error&) {
    replay.objects_left = player.clean_up();
    throw;
  }
  replay.objects_left = player.clean_up();
  const bool all_measured = std::ranges::all_of(replay.phases, [](const auto& phase) {
    return !phase.chosen || phase.measured_requests_per_second;
  });
  if (all_measured) replay.estimate = estimate_replay(replay.phases);
}

}  // namespace bacos::experiments
