// Disks that join, leave or are leased.
#pragma once

#include <optional>

#include "daemon/decide/context.h"

namespace bacos::daemon {

// Turns a lease into a drain when its time comes, and marks emptied disks as safe to unplug.
void review_orders(const Context& context);

// Starts the rollout that the policy's open orders need, in place of one that only balances.
void pursue_orders(const PolicyContext& context);

// Called as a rollout finishes; changes the state only.
void fulfil_joins(const PolicyContext& context);

// Whether any order still needs a move in this policy.
bool has_open_orders(const PolicyContext& context);

// Ends the rollouts of the policies that have the disk, so that they are planned again with its new
// order. Changes the state only.
void replan_for(const Context& context, const DiskKey& disk, const std::string& actor);

// Forgets the disk's order, if it has one, and plans again. Changes the state only.
void withdraw_order(const Context& context, const DiskKey& disk, const std::string& actor);

// How long it would take from now to empty the disk.
double drain_seconds(const Context& context, const DiskKey& disk);

}  // namespace bacos::daemon
