// Hand edits of a builder that contradict the cluster file.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "planner/cluster/cluster_file.h"
#include "ring/ring.h"

namespace bacos::planner {

// One sentence for each thing that differs both from `written` and from the file. `weights` are the
// wanted ones, by the builder's ids. Precondition: the builder differs from the file.
std::vector<std::string> find_drift(const DescribedRing& described, const ring::Builder& builder,
                                    const std::optional<ring::Builder>& written,
                                    const std::map<ring::DeviceId, double>& weights);

}  // namespace bacos::planner
