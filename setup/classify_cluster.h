// `bacos classify --config`: the disks of a cluster's rings, and the daemon's stored figures.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "classifier/classification.h"
#include "daemon/state/config.h"

namespace bacos::setup {

struct ClassifyRequest {
  std::vector<std::string> searches;              // as swift-ring-builder's; none: every device
  std::optional<classifier::Measurement> figure;  // stored in place of running fio
  bool only_missing = false;
  bool only_show = false;
};

using MeasuringProgress = std::function<void(std::size_t done, std::size_t total)>;

// Measures the disks through their agents, stores the figures in the daemon's database, and returns
// all that is now known of those disks. A doubtful figure does not replace a believed one.
classifier::Classification classify_cluster(const daemon::Config& config,
                                            const ClassifyRequest& request,
                                            const MeasuringProgress& progress);

}  // namespace bacos::setup
