// Which disk of a builder a line of the cluster file means.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "planner/cluster/cluster_file.h"
#include "ring/ring.h"

namespace bacos::planner {

// "127.0.0.1:6200/sda", whichever way the host is spelled.
std::string disk_label(const ring::Device& device);

// For each described disk, its device: the one with its host, port and name, or else the only one
// left with its host and name, whose port is to change.
std::vector<std::optional<ring::DeviceId>> match_disks(const DescribedRing& described,
                                                       const ring::Devices& devices);

// "zone 1 -> 2, port 6200 -> 6201", or empty. Weights are left out.
std::string details_between(const ring::Device& now, const ring::Device& wanted);

// But for the rounding of a product.
bool is_same_weight(double first, double second);

// A short digest of all that the cluster file can say about a builder.
std::string fingerprint(const ring::Builder& builder);

}  // namespace bacos::planner
