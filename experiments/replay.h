// Plays a profile's heaviest phases on a staging cluster, and estimates the whole from them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "experiments/replay_player.h"

namespace bacos::experiments {

inline constexpr const char* kReplayAssumptions =
    "Clients wait for each answer, and pause as long as in the log. A phase's objects are all of "
    "its mean size and are read equally often. It keeps the pace of the stretch that was played. A "
    "phase that was not played slows down or speeds up like the played one that it most resembles.";

struct Replay {
  std::vector<ReplayPhase> phases;
  std::vector<swift::LoadResult> results;  // of the first few phases
  std::optional<ReplayEstimate> estimate;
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

// The phases of a profile, as choose_replay() marks them. Throws InputError, also for a phase that
// cannot be played.
Replay load_replay(const Path& profile_file, double weight_share, double scale);

// Plays the chosen phases, and deletes its objects unless they are recorded. It does that, and sets
// `objects_left`, also before it throws Error.
void play_replay(Replay& replay, swift::LoadTarget target, const ReplaySettings& settings,
                 const ReplayHooks& hooks);

}  // namespace bacos::experiments
