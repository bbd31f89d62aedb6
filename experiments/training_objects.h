// What training and evaluation both do between their measurements.
#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "daemon/state/config.h"
#include "ring/ring.h"
#include "swift/load/load.h"

namespace bacos::experiments {

// A proxy shuns a failing disk for this long, which would carry over into the next experiment.
inline constexpr double kErrorLimitingSeconds = 60;

struct ExperimentOptions {
  int policy = 0;
  std::uint64_t objects = 10'000;
  std::uint64_t object_bytes = 4096;
  double warm_up_s = 30;
  double duration_s = 240;
  bool keep_objects = false;
};

void pause_experiments(double seconds, const std::function<bool()>& should_stop);

// Spreads the objects over the ring's partitions as evenly as they go: every run reads the same
// set, so a disk that drew too many by chance would skew them all alike. Throws Error if none
// could be written.
void write_object_set(swift::LoadGenerator& load, const daemon::Config& config,
                      const ring::Ring& ring, const ExperimentOptions& options);

// The ring that they were written on must be installed. Logs a warning if some are left.
void delete_object_set(swift::LoadGenerator& load, std::span<const swift::LoadObject> objects);

// Throws Error unless the run was interrupted or some request succeeded.
void require_some_success(const swift::LoadResult& result);

}  // namespace bacos::experiments
