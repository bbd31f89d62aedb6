#include "daemon/decide/disk_commands.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "daemon/decide/draft/rollouts.h"
#include "daemon/situation/awaited.h"
#include "ring/edit.h"
#include "ring/naming.h"

namespace bacos::daemon {
namespace {

void place_order(Draft& draft, Order order) {
  std::vector<Order>& orders = draft.all.state.orders;
  std::erase_if(orders, [&](const Order& earlier) { return earlier.disk == order.disk; });
  replan_for(draft, order.disk, order.actor);
  orders.push_back(std::move(order));
}

// A weightless device of that name is taken again, so a drained disk can return.
void add_weightless(ring::Builder& builder, const ring::Device& device) {
  for (const std::optional<ring::Device>& listed : builder.devices) {
    if (!listed || key_of(*listed) != key_of(device)) continue;
    if (listed->weight == 0 && listed->port == device.port) return;
    throw Refusal(fmt::format("{} is in the ring already", ring::device_name(*listed)));
  }
  ring::add_device(builder, device);
}

std::set<DiskKey> named_disks(Draft& draft, const Command& command) {
  std::set<DiskKey> disks;
  for (const std::string& search_value : command.devices) {
    std::set<DiskKey> found;
    for (RingDraft& ring : known_rings(draft)) {
      if (command.ring && *command.ring != ring.id()) continue;
      const ring::Devices& devices = ring.current().builder.devices;
      for (const ring::DeviceId id : ring::search_devices(devices, search_value)) {
        found.insert(key_of(*devices[id]));
      }
    }
    if (found.empty()) throw NotFound(fmt::format("no device matches \"{}\"", search_value));
    if (search_value.starts_with('d') && found.size() > 1) {
      throw InputError(
          fmt::format("\"{}\" is another disk in each policy; name the policy, or the "
                      "disk as ADDRESS/NAME",
                      search_value));
    }
    disks.merge(found);
  }
  return disks;
}

void refuse_to_empty_too_many(Draft& draft) {
  for (RingDraft& ring : known_rings(draft)) {
    const ring::Builder& builder = ring.current().builder;
    const auto staying = std::ranges::count_if(builder.devices, [&](const auto& device) {
      const Order* order = device ? ring.all.state.find_order(key_of(*device)) : nullptr;
      return order != nullptr ? order->kind == OrderKind::kJoin : device && device->weight > 0;
    });
    if (staying < std::ssize(builder.table)) {
      throw Refusal(fmt::format("{} needs {} disks, and {} would be left", ring.id().text(),
                                builder.table.size(), staying));
    }
  }
}

// Disks that only seem dead may hold the last copy, and would then be called safe to unplug.
void refuse_to_give_up_data(Draft& draft) {
  for (RingDraft& ring : known_rings(draft)) {
    const ring::Builder& builder = ring.current().builder;
    const std::set<ring::DeviceId> dead = ring.dead_devices();
    const auto awaited =
        ring.state().live_ring.empty() ? std::make_shared<Arrival>() : awaited_partitions(ring);
    const auto is_dead = [&](ring::DeviceId id) { return dead.contains(id); };
    for (ring::Partition partition = 0; partition < builder.partition_count(); ++partition) {
      const WatchedPartition* moving = awaited->find(partition);
      // A receiver stands for a copy only while the disk that sends it lives.
      const bool lacks_sender = moving != nullptr && std::ranges::all_of(moving->leavers, is_dead);
      const auto live = std::ranges::count_if(builder.table, [&](const ring::Row& row) {
        return partition < row.size() && !is_dead(row[partition]) &&
               !(lacks_sender && std::ranges::count(moving->receivers, row[partition]) > 0);
      });
      if (live >= planner_policy(ring.policy).disks_per_read()) continue;
      throw Refusal(
          fmt::format("partition {} of {} could not be rebuilt from the other disks; bring one "
                      "back, or if its data is lost, remove them with `bacos ring remove`",
                      partition, ring.id().text()));
    }
  }
}

void release_disk(Draft& draft, const DiskKey& disk, const std::string& actor) {
  withdraw_order(draft, disk, actor);
  for (RingDraft& ring : known_rings(draft)) {
    std::erase_if(ring.state().pinned, [&](ring::DeviceId id) {
      return key_of(*ring.current().builder.devices[id]) == disk;
    });
    ring.overturn_plans();
  }
}

std::vector<std::string> names_of(const std::set<DiskKey>& disks) {
  std::vector<std::string> names;
  names.reserve(disks.size());
  for (const DiskKey& disk : disks) names.push_back(disk.text());
  return names;
}

std::string list_disks(const std::set<DiskKey>& disks) {
  constexpr std::size_t kListed = 12;
  std::vector<std::string> names = names_of(disks);
  names.resize(std::min(names.size(), kListed));
  if (disks.size() > kListed) names.push_back(fmt::format("{} more", disks.size() - kListed));
  return join(names, ", ");
}

void require_devices(const Command& command) {
  if (command.devices.empty() || std::ranges::any_of(command.devices, [](const std::string& name) {
        return trim(name).empty();
      })) {
    throw InputError("name at least one device");
  }
}

}  // namespace

CommandResult join_disks(RingDraft ring, const Command& command) {
  require_devices(command);
  if (!std::isfinite(command.weight) || command.weight <= 0)
    throw InputError("the weight must be above 0");
  if (command.lease_expires_s && *command.lease_expires_s <= ring.now().unix_s) {
    throw InputError("the lease must end in the future");
  }
  const FileSync& files = ring.memory().files;
  if (!files.problem.empty()) throw Refusal(files.problem);
  if (!files.compared) throw Refusal("the builder file has not been read yet; try again");
  ring::Builder builder = ring.current().builder;
  builder.component_of = files.compared->component_of;
  std::set<DiskKey> disks;
  for (const std::string& text : command.devices) {
    const ring::Device device = ring::parse_device(text);
    const Order* earlier = ring.all.state.find_order(key_of(device));
    if (earlier != nullptr && (!earlier->fulfilled || earlier->kind == OrderKind::kJoin)) {
      throw Refusal(fmt::format("{} is already joining, leased or leaving", earlier->disk.text()));
    }
    add_weightless(builder, device);
    disks.insert(key_of(device));
  }
  replace_builder(ring, blob_of(builder));
  abandon_plans(ring, "disks are joining");
  for (const DiskKey& disk : disks) {
    place_order(ring.draft, {.disk = disk,
                             .kind = OrderKind::kJoin,
                             .actor = command.actor,
                             .ring = ring.id(),
                             .weight = command.weight,
                             .expires_s = command.lease_expires_s});
  }
  const std::string what = fmt::format(
      "{} will be measured and ramped in to weight {:g}{}", list_disks(disks), command.weight,
      command.lease_expires_s ? ", and emptied by " + format_utc(*command.lease_expires_s) : "");
  ring.record(command.actor, "join", with_operators_reason(what, command));
  return {.message = what, .disks = names_of(disks)};
}

CommandResult order_disks(Draft& draft, const Command& command) {
  require_devices(command);
  const std::set<DiskKey> disks = named_disks(draft, command);
  const bool releases = command.verb == Verb::kRelease;
  const OrderKind kind = command.verb == Verb::kEvacuate ? OrderKind::kEvacuate : OrderKind::kDrain;
  for (const DiskKey& disk : disks) {
    const Order* earlier = draft.all.state.find_order(disk);
    if (releases) {
      release_disk(draft, disk, command.actor);
    } else if (earlier == nullptr || earlier->kind < kind) {
      place_order(draft, {.disk = disk,
                          .kind = kind,
                          .actor = command.actor,
                          .expires_s = earlier != nullptr ? earlier->expires_s : std::nullopt});
    }
  }
  if (!releases) refuse_to_empty_too_many(draft);
  if (command.verb == Verb::kEvacuate) refuse_to_give_up_data(draft);
  const std::string what =
      list_disks(disks) + (releases ? ": the planner decides again"
                                    : ": will be emptied, then shown as safe to unplug");
  const char* action = releases ? "release" : kind == OrderKind::kEvacuate ? "evacuate" : "drain";
  draft.record(
      {.actor = command.actor, .action = action, .reason = with_operators_reason(what, command)});
  return {.message = what, .disks = names_of(disks)};
}

}  // namespace bacos::daemon
