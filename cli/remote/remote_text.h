// The daemon's replies as text for people. Each takes the document of the route of that name.
#pragma once

#include <string>

#include "base/json_fwd.h"

namespace bacos::cli {

std::string status_text(const Json& status);
std::string health_text(const Json& health);
std::string whoami_text(const Json& caller);
std::string alerts_text(const Json& listing);
std::string devices_text(const Json& listing);
// The device list that `bacos plan --devices` reads.
std::string devices_csv(const Json& listing);
std::string classes_text(const Json& listing);
std::string nodes_text(const Json& listing);
std::string partitions_text(const Json& listing);
std::string workload_text(const Json& document);
std::string matrix_text(const Json& matrix);
std::string proposal_text(const Json& proposal);
std::string proposals_text(const Json& listing);
std::string rollout_text(const Json& rollout);
std::string rollouts_text(const Json& listing);
std::string timings_text(const Json& timings);
std::string history_text(const Json& listing);
std::string job_text(const Json& job);

}  // namespace bacos::cli
