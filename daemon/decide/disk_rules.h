// What the commands about disks have in common. Each throws InputError, NotFound or Refusal.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "daemon/decide/draft/draft.h"
#include "daemon/observe/presence.h"

namespace bacos::daemon {

std::set<DiskKey> named_disks(Draft& draft, const std::vector<std::string>& search_values,
                              const std::optional<RingId>& only_ring);
std::vector<std::string> names_of(const std::set<DiskKey>& disks);
// The first few, for a message.
std::string list_disks(const std::set<DiskKey>& disks);

// False until their servers have been asked, which this starts; change nothing before.
bool are_seen_mounted(Draft& draft, const WaitingCommand& waiting, std::vector<Newcomer> newcomers);
// Adds the devices to the ring's builder with no weight.
void add_newcomers(RingDraft& ring, const std::vector<ring::Device>& devices, double rising_to = 0);
// Each ring that has the disk will remove it once it is empty.
void wish_removal(Draft& draft, const DiskKey& disk);

void refuse_if_described(const RingSituation& ring);
// The same for every ring that has one of the disks.
void refuse_if_described(Draft& draft, const std::set<DiskKey>& disks);
// These two judge the orders as they now stand.
void refuse_to_empty_too_many(Draft& draft);
void refuse_to_give_up_data(Draft& draft);

}  // namespace bacos::daemon
