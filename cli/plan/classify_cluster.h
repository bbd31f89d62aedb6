// `bacos classify --config`: the disks of a cluster's rings, and the daemon's stored figures.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/core/output.h"
#include "daemon/state/config.h"

namespace bacos::cli {

struct ClusterClassification {
  std::vector<std::string> searches;              // as swift-ring-builder's; none: every device
  std::optional<classifier::Measurement> figure;  // stored in place of running fio
  bool only_missing = false;
  bool only_show = false;
};

int classify_cluster(const Output& output, const daemon::Config& config,
                     const ClusterClassification& request);

}  // namespace bacos::cli
