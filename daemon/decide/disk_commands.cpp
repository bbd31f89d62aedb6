#include "daemon/decide/disk_commands.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "daemon/decide/disk_rules.h"
#include "daemon/decide/draft/rollouts.h"
#include "ring/naming.h"

namespace bacos::daemon {
namespace {

void release_disk(Draft& draft, const DiskKey& disk, const std::string& actor) {
  const Order* order = draft.all.state.find_order(disk);
  if (order != nullptr && order->from_file) refuse_if_described(draft, {disk});
  withdraw_order(draft, disk, actor);
  for (RingDraft& ring : known_rings(draft)) {
    if (ring.described() == nullptr && ring.state().wishes.erase(disk) > 0)
      replan_for(draft, disk, actor);
    std::erase_if(ring.state().pinned, [&](ring::DeviceId id) {
      return key_of(*ring.current().builder.devices[id]) == disk;
    });
    ring.overturn_plans();
  }
}

void require_devices(const Command& command) {
  if (command.devices.empty() || std::ranges::any_of(command.devices, [](const std::string& name) {
        return trim(name).empty();
      })) {
    throw InputError("name at least one device");
  }
}

// A disk has one order, so a further ring that it joins meanwhile keeps a wish.
void order_join(RingDraft& ring, const DiskKey& disk, const Command& command) {
  const Order* earlier = ring.all.state.find_order(disk);
  if (earlier != nullptr && earlier->kind == OrderKind::kJoin && earlier->ring != ring.id() &&
      !command.lease_expires_s) {
    ring.state().wishes[disk] = {.weight = command.weight, .joins = true};
    return;
  }
  if (earlier != nullptr && (!earlier->fulfilled || earlier->kind == OrderKind::kJoin))
    throw Refusal(fmt::format("{} is already joining, leased or leaving", disk.text()));
  place_order(ring.draft, {.disk = disk,
                           .kind = OrderKind::kJoin,
                           .actor = command.actor,
                           .ring = ring.id(),
                           .weight = command.weight,
                           .expires_s = command.lease_expires_s});
}

// Nothing could be replicated to such a disk, or from it.
void refuse_odd_replication_address(const RingSituation& ring, const ring::Device& device) {
  if (!ring.current().devices_on(key_of(device)).empty()) return;
  std::set<std::string> of_its_server;
  bool all_have_their_own = true;
  for (const std::optional<ring::Device>& other : ring.current().builder.devices) {
    if (!other) continue;
    if (other->ip == device.ip) of_its_server.insert(other->replication_ip);
    all_have_their_own &= other->replication_ip != other->ip;
  }
  const bool is_new_server = of_its_server.empty();
  if (is_new_server ? !all_have_their_own || device.replication_ip != device.ip
                    : of_its_server.contains(device.replication_ip))
    return;
  throw Refusal(
      fmt::format("{} would replicate over {}, but {}; write ADDRESS:PORT, then R and the "
                  "replication ADDRESS:PORT. Nothing was changed; --force skips this check",
                  key_of(device).text(), device.replication_ip,
                  is_new_server ? "all other servers have a second address for that"
                                : "its server's other disks use " + *of_its_server.begin()));
}

}  // namespace

std::optional<CommandResult> join_disks(RingDraft ring, const WaitingCommand& waiting) {
  const Command& command = waiting.command;
  require_devices(command);
  if (!std::isfinite(command.weight) || command.weight <= 0)
    throw InputError("the weight must be above 0");
  if (command.lease_expires_s && *command.lease_expires_s <= ring.now().unix_s) {
    throw InputError("the lease must end in the future");
  }
  if (!command.lease_expires_s) refuse_if_described(ring);
  std::vector<ring::Device> devices;
  std::vector<Newcomer> newcomers;
  std::set<DiskKey> disks;
  for (const std::string& text : command.devices) {
    newcomers.push_back({ring.id(), devices.emplace_back(ring::parse_device(text))});
    disks.insert(key_of(devices.back()));
    if (!command.force) refuse_odd_replication_address(ring, devices.back());
  }
  if (!are_seen_mounted(ring.draft, waiting, newcomers)) return std::nullopt;
  for (const DiskKey& disk : disks) order_join(ring, disk, command);
  add_newcomers(ring, devices, command.lease_expires_s ? 0 : command.weight);
  const std::string what = fmt::format(
      "{} will be {}ramped in to weight {:g}{}", list_disks(disks),
      ring.id().holds_databases() ? "" : "measured and ", command.weight,
      command.lease_expires_s ? ", and emptied by " + format_utc(*command.lease_expires_s) : "");
  ring.record(command.actor, "join", with_operators_reason(what, command));
  return CommandResult{.message = what, .disks = names_of(disks)};
}

void order_leaving(Draft& draft, const DiskKey& disk, OrderKind kind, const std::string& actor) {
  std::vector<Order>& orders = draft.all.state.orders;
  const auto earlier = std::ranges::find(orders, disk, &Order::disk);
  if (earlier == orders.end()) return place_order(draft, {disk, kind, actor});
  if (earlier->kind < kind) {
    place_order(draft,
                {.disk = disk, .kind = kind, .actor = actor, .expires_s = earlier->expires_s});
  } else if (kind == OrderKind::kEvacuate) {
    earlier->automatic = false;
  }
}

CommandResult order_disks(Draft& draft, const Command& command) {
  require_devices(command);
  const std::set<DiskKey> disks = named_disks(draft, command.devices, command.ring);
  const bool releases = command.verb == Verb::kRelease;
  const OrderKind kind = command.verb == Verb::kEvacuate ? OrderKind::kEvacuate : OrderKind::kDrain;
  if (command.verb == Verb::kDrain || command.removes) refuse_if_described(draft, disks);
  for (const DiskKey& disk : disks) {
    if (releases) {
      release_disk(draft, disk, command.actor);
      continue;
    }
    order_leaving(draft, disk, kind, command.actor);
    if (command.removes) wish_removal(draft, disk);
  }
  if (!releases) refuse_to_empty_too_many(draft);
  if (command.verb == Verb::kEvacuate) refuse_to_give_up_data(draft);
  const std::string what =
      list_disks(disks) + (releases          ? ": the planner decides again"
                           : command.removes ? ": will be emptied, then removed from every ring"
                                             : ": will be emptied, then shown as safe to unplug");
  const char* action = releases ? "release" : kind == OrderKind::kEvacuate ? "evacuate" : "drain";
  draft.record(
      {.actor = command.actor, .action = action, .reason = with_operators_reason(what, command)});
  return {.message = what, .disks = names_of(disks)};
}

}  // namespace bacos::daemon
