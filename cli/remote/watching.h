// Follows a command to its end, also across a restart of the daemon.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "api/client/client.h"
#include "base/json_fwd.h"

namespace bacos::cli {

// Polls a job that was only accepted. Throws as the client does if it has failed.
Json finished_job(api::Client& client, Json job);

// Waits out a restart of the daemon.
Json get_patiently(api::Client& client, const std::string& target);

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

// Until new disks in old slots are active. Throws Refusal if one ends with no weight.
void follow_refill(api::Client& client, const std::vector<std::string>& disks);

// Until the disks have left every ring and the nodes have those rings. Throws Refusal if their
// order is withdrawn.
void follow_removal(api::Client& client, const std::vector<std::string>& disks);

}  // namespace bacos::cli
