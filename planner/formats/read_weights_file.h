// read-weights.json, which the proxies' plug-in reads.
#pragma once

#include <map>

#include "base/json_fwd.h"
#include "planner/rules/inputs.h"

namespace bacos::planner {

// From weights by storage policy index.
Json read_weights_document(const std::map<int, ReadWeights>& policies);

}  // namespace bacos::planner
