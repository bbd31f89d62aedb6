#include "daemon/decide/replacement.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/decide/dead_disks.h"
#include "daemon/decide/disk_commands.h"
#include "daemon/decide/disk_rules.h"
#include "daemon/decide/draft/rollouts.h"
#include "ring/naming.h"

namespace bacos::daemon {
namespace {

// The ports are for the object rings; the other rings keep the old disk's.
ring::Device heir_of(const ring::Device& old, const RingId& id, const ring::NameParts& given) {
  ring::Device heir = old;
  heir.weight = 0;
  heir.region = given.region.value_or(old.region);
  heir.zone = given.zone.value_or(old.zone);
  heir.ip = given.host.value_or(old.ip);
  heir.device = given.device.value_or(old.device);
  heir.meta = given.meta.value_or("");
  heir.extras.clear();
  if (!id.holds_databases()) {
    heir.port = static_cast<int>(given.port.value_or(old.port));
    heir.replication_port = static_cast<int>(given.replication_port.value_or(
        old.replication_port == old.port ? heir.port : old.replication_port));
  }
  if (heir.ip != old.ip && old.replication_ip != old.ip && !given.replication_host) {
    throw InputError(fmt::format(
        "{} replicates over {}, so name the new server's address for that too, as in {}RADDRESS",
        old.ip, old.replication_ip, heir.ip));
  }
  heir.replication_ip =
      given.replication_host.value_or(heir.ip == old.ip ? old.replication_ip : heir.ip);
  return heir;
}

struct Succession {
  DiskKey old;
  Newcomer heir;
  Wish wish;
};

Wish wish_for_heir(const RingSituation& ring, const ring::Device& old, const Command& command) {
  const Order* order = ring.all.state.find_order(key_of(old));
  const double former = order != nullptr && order->former_weights.contains(ring.id())
                            ? order->former_weights.at(ring.id())
                            : old.weight;
  const bool is_given = command.weight > 0 && !ring.id().holds_databases();
  Wish wish{.weight = is_given ? command.weight : former, .joins = true};
  if (wish.weight == old.weight) wish.takes_over = key_of(old);
  return wish;
}

std::vector<Succession> find_successions(Draft& draft, const std::set<DiskKey>& disks,
                                         const Command& command) {
  const ring::NameParts given = ring::parse_name_parts(command.devices.back());
  if (given.id || (!given.host && !given.device))
    throw InputError("name the new disk as ADDRESS/NAME, or the new server as ADDRESS");
  if (disks.begin()->host != disks.rbegin()->host || (given.device && disks.size() > 1)) {
    throw InputError(
        fmt::format("\"{}\" is {}; replace one disk by a disk, or one server by a server",
                    command.devices.front(), list_disks(disks)));
  }
  std::vector<Succession> successions;
  for (const RingSituation& ring : known_rings(draft.all)) {
    for (const DiskKey& disk : disks) {
      for (const ring::DeviceId id : ring.current().devices_on(disk)) {
        const ring::Device& old = *ring.current().builder.devices[id];
        const Wish wish = wish_for_heir(ring, old, command);
        if (wish.weight > 0)
          successions.push_back({disk, {ring.id(), heir_of(old, ring.id(), given)}, wish});
      }
    }
  }
  if (successions.empty())
    throw InputError(list_disks(disks) + " has no weight to hand on; give --weight");
  return successions;
}

std::string refill_slots(Draft& draft, const std::set<DiskKey>& disks,
                         const std::vector<Succession>& successions) {
  for (const DiskKey& disk : disks) note_new_disk(draft, disk);
  for (const Succession& succession : successions) {
    std::vector<Order>& orders = draft.all.state.orders;
    const auto order = std::ranges::find(orders, succession.old, &Order::disk);
    if (order == orders.end() || order->kind == OrderKind::kJoin) continue;
    if (order->from_file) refuse_if_described(draft, {order->disk});
    order->former_weights[succession.heir.ring] = succession.wish.weight;
    order->has_new_disk = true;
    for (RingDraft& ring : known_rings(draft)) ring.state().wishes.erase(succession.old);
  }
  return list_disks(disks) + ": will be measured again, and refilled";
}

std::string hand_on(Draft& draft, const std::set<DiskKey>& disks,
                    const std::vector<Succession>& successions, const std::string& actor) {
  refuse_if_described(draft, disks);
  std::set<DiskKey> heirs;
  for (const Succession& succession : successions) heirs.insert(key_of(succession.heir.device));
  for (const DiskKey& heir : heirs) {
    const Order* order = draft.all.state.find_order(heir);
    if (order != nullptr && (!order->fulfilled || order->kind == OrderKind::kJoin))
      throw Refusal(fmt::format("{} is already joining, leased or leaving", heir.text()));
    withdraw_order(draft, heir, actor);
  }
  for (RingDraft& ring : known_rings(draft)) {
    std::vector<ring::Device> devices;
    for (const auto& [old, heir, wish] : successions) {
      if (heir.ring != ring.id()) continue;
      devices.push_back(heir.device);
      ring.state().wishes[key_of(heir.device)] = wish;
    }
    if (!devices.empty()) add_newcomers(ring, devices);
  }
  bool has_dead = false;
  const Observation& observed = draft.all.observed();
  for (const DiskKey& disk : disks) {
    const bool is_gone = observed.node(disk.host).error.empty() && !observed.is_mounted(disk);
    order_leaving(draft, disk, is_gone ? OrderKind::kEvacuate : OrderKind::kDrain, actor);
    wish_removal(draft, disk);
    has_dead |= is_gone;
  }
  if (has_dead) refuse_to_give_up_data(draft);
  return fmt::format("{} will take over from {}, which will then be removed from every ring{}",
                     list_disks(heirs), list_disks(disks),
                     has_dead ? "; what is not mounted counts as dead" : "");
}

}  // namespace

std::optional<CommandResult> replace_disks(Draft& draft, const WaitingCommand& waiting) {
  const Command& command = waiting.command;
  if (command.devices.size() != 2) throw InputError("name the old disk or server, and the new one");
  const std::set<DiskKey> disks = named_disks(draft, {command.devices.front()}, command.ring);
  const std::vector<Succession> successions = find_successions(draft, disks, command);
  std::vector<Newcomer> heirs;
  heirs.reserve(successions.size());
  for (const Succession& succession : successions) heirs.push_back(succession.heir);
  if (!are_seen_mounted(draft, waiting, heirs)) return std::nullopt;
  const bool is_same_slot = key_of(heirs.front().device) == successions.front().old;
  const std::string what = is_same_slot ? refill_slots(draft, disks, successions)
                                        : hand_on(draft, disks, successions, command.actor);
  draft.record({.actor = command.actor,
                .action = "replace",
                .reason = with_operators_reason(what, command)});
  return CommandResult{.message = what, .disks = names_of(disks), .refills = is_same_slot};
}

}  // namespace bacos::daemon
