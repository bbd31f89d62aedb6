// Follows a command to its end, also across a restart of the daemon.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "api/client/client.h"
#include "base/json_fwd.h"

namespace bacos::cli {

// Polls, with a progress bar, until the rollout has ended; returns its last document.
Json follow_rollout(api::Client& client, std::int64_t id);

struct OrderedDisks {
  std::vector<std::string> names;  // as "host/device"
  std::string state;               // while their order is under way
  std::optional<double> weight;    // of a join
};

// Polls until none of the disks is on its way any more, and returns their listing. Throws Refusal
// if one has not reached what was ordered, as after `cancel` or `release`.
Json follow_disks(api::Client& client, OrderedDisks disks);

}  // namespace bacos::cli
