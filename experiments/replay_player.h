// Plays a profile's phases on a Swift cluster, with objects of its own.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/files.h"
#include "experiments/replay_phases.h"
#include "swift/load/load.h"

namespace bacos::experiments {

struct ReplaySettings {
  std::uint64_t objects = 1000;  // of each size
  double warm_up_s = 10;
  double seconds = 60;
  std::optional<Path> record;  // with one, the objects are kept
};

// The objects that a phase reads: none if it only writes, and fewer if they are large.
std::uint64_t objects_to_read(const planner::Workload& phase, const ReplaySettings& settings);

// All are required, and called on the caller's thread.
struct ReplayHooks {
  std::function<void(const std::string& task)> starting;
  std::function<void(double fraction)> progress;  // of that task
  std::function<bool()> should_stop;              // not asked while the objects are deleted
};

// Throws as swift::LoadGenerator does.
class ReplayPlayer {
 public:
  // Logs in and creates the container. An existing record names the container itself.
  ReplayPlayer(swift::LoadTarget target, ReplaySettings settings, ReplayHooks hooks);
  ReplayPlayer(const ReplayPlayer&) = delete;
  ReplayPlayer& operator=(const ReplayPlayer&) = delete;

  // Writes what the phase lacks to read, and then plays it. Sets its measured rate, unless it was
  // interrupted or no request succeeded. Throws Error if those writes fail.
  swift::LoadResult play(ReplayPhase& phase, std::size_t number);

  // Deletes what it wrote, unless that is recorded. Returns how many objects it could not delete.
  std::uint64_t clean_up();

 private:
  std::vector<swift::LoadObject> read_set(const planner::Workload& phase) const;

  ReplaySettings settings_;
  ReplayHooks hooks_;
  std::vector<swift::LoadObject> objects_;
  std::unique_ptr<swift::RecordWriter> writer_;
  std::unique_ptr<swift::LoadGenerator> generator_;
  bool cleaning_up_ = false;
};

}  // namespace bacos::experiments
