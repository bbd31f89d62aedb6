// The answer of `bacos advise hardware`, for the command line and the REST route alike. Pure.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/json_fwd.h"
#include "planner/advice/hardware.h"

namespace bacos::api {

struct HardwareQuestion {
  planner::PartCatalogue catalogue;
  planner::PlanRequest request;
  planner::Goals goals;
  std::optional<double> data_gb;  // that every design must hold; asks for new clusters too
  int replicas = 3;
  int proxies = 1;                         // today's
  std::vector<std::string> warnings = {};  // about the inputs, besides the catalogue's
};

// `today` is null if there is no cluster to add to. Throws Cancelled once the request's token is
// set.
Json hardware_document(const ring::Builder* today, const HardwareQuestion& question);

// "3 min", "0.2 s" or "under 0.01 s".
std::string downtime_text(double hours);

}  // namespace bacos::api
