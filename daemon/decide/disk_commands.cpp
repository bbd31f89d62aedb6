// The commands that name disks. Declared in commands.h.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text.h"
#include "daemon/decide/builder_sync.h"
#include "daemon/decide/commands.h"
#include "daemon/decide/conditions.h"
#include "daemon/decide/orders.h"
#include "daemon/decide/rollouts.h"
#include "ring/edit.h"
#include "ring/naming.h"

namespace bacos::daemon {
namespace {

void place_order(const Context& context, Order order) {
  std::vector<Order>& orders = context.ledger.state().orders;
  std::erase_if(orders, [&](const Order& earlier) { return earlier.disk == order.disk; });
  replan_for(context, order.disk, order.actor);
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

std::set<DiskKey> named_disks(const Context& context, const Command& command) {
  std::set<DiskKey> disks;
  for (const std::string& search_value : command.devices) {
    std::set<DiskKey> found;
    for (const PolicyContext& policy : known_policies(context)) {
      if (command.policy && *command.policy != policy.index()) continue;
      const ring::Devices& devices = policy.current().builder.devices;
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

void refuse_to_empty_too_many(const Context& context) {
  for (const PolicyContext& policy : known_policies(context)) {
    const ring::Builder& builder = policy.current().builder;
    const auto staying = std::ranges::count_if(builder.devices, [&](const auto& device) {
      const Order* order = device ? context.ledger.state().find_order(key_of(*device)) : nullptr;
      return order != nullptr ? order->kind == OrderKind::kJoin : device && device->weight > 0;
    });
    if (staying < std::ssize(builder.table)) {
      throw Refusal(fmt::format("policy {} needs {} disks, and {} would be left", policy.index(),
                                builder.table.size(), staying));
    }
  }
}

// Disks that only seem dead may hold the last copy, and would then be called safe to unplug.
void refuse_to_give_up_data(const Context& context) {
  for (const PolicyContext& policy : known_policies(context)) {
    const ring::Builder& builder = policy.current().builder;
    const std::set<ring::DeviceId> dead = dead_devices(policy);
    for (ring::Partition partition = 0; partition < builder.partition_count(); ++partition) {
      const auto live = std::ranges::count_if(builder.table, [&](const ring::Row& row) {
        return partition < row.size() && !dead.contains(row[partition]);
      });
      if (live >= planner_policy(policy.policy).disks_per_read()) continue;
      throw Refusal(fmt::format(
          "partition {} of policy {} could not be rebuilt from the other disks; bring one "
          "back, or if its data is lost, remove them with `bacos ring remove`",
          partition, policy.index()));
    }
  }
}

void release_disk(const Context& context, const DiskKey& disk, const std::string& actor) {
  withdraw_order(context, disk, actor);
  for (const PolicyContext& policy : known_policies(context)) {
    std::erase_if(policy.state().pinned, [&](ring::DeviceId id) {
      return key_of(*policy.current().builder.devices[id]) == disk;
    });
    policy.memory().plan_again_s = 0;
  }
}

std::string list_disks(const std::set<DiskKey>& disks) {
  constexpr std::size_t kListed = 12;
  std::vector<std::string> names;
  for (const DiskKey& disk : disks) {
    if (names.size() < kListed) names.push_back(disk.text());
  }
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

CommandResult join_disks(const PolicyContext& context, const Command& command) {
  require_devices(command);
  if (!std::isfinite(command.weight) || command.weight <= 0)
    throw InputError("the weight must be above 0");
  if (command.lease_expires_s && *command.lease_expires_s <= context.clock.unix_seconds()) {
    throw InputError("the lease must end in the future");
  }
  const FileMemory& files = context.memory().files;
  if (!files.problem.empty()) throw Refusal(files.problem);
  ring::Builder builder = context.current().builder;
  builder.component_of = files.component_of;
  std::set<DiskKey> disks;
  for (const std::string& text : command.devices) {
    const ring::Device device = ring::parse_device(text);
    const Order* earlier = context.ledger.state().find_order(key_of(device));
    if (earlier != nullptr && (!earlier->fulfilled || earlier->kind == OrderKind::kJoin)) {
      throw Refusal(fmt::format("{} is already joining, leased or leaving", earlier->disk.text()));
    }
    add_weightless(builder, device);
    disks.insert(key_of(device));
  }
  replace_builder(context, builder);
  abandon_plans(context, "disks are joining");
  for (const DiskKey& disk : disks) {
    place_order(context, {.disk = disk,
                          .kind = OrderKind::kJoin,
                          .actor = command.actor,
                          .policy = context.index(),
                          .weight = command.weight,
                          .expires_s = command.lease_expires_s});
  }
  const std::string what = fmt::format(
      "{} will be measured and ramped in to weight {:g}{}", list_disks(disks), command.weight,
      command.lease_expires_s ? ", and emptied by " + format_utc(*command.lease_expires_s) : "");
  context.record(command.actor, "join", with_operators_reason(what, command));
  return {what};
}

CommandResult order_disks(const Context& context, const Command& command) {
  require_devices(command);
  const std::set<DiskKey> disks = named_disks(context, command);
  const bool releases = command.verb == Verb::kRelease;
  const OrderKind kind = command.verb == Verb::kEvacuate ? OrderKind::kEvacuate : OrderKind::kDrain;
  for (const DiskKey& disk : disks) {
    const Order* earlier = context.ledger.state().find_order(disk);
    if (releases) {
      release_disk(context, disk, command.actor);
    } else if (earlier == nullptr || earlier->kind < kind) {
      place_order(context, {.disk = disk,
                            .kind = kind,
                            .actor = command.actor,
                            .expires_s = earlier != nullptr ? earlier->expires_s : std::nullopt});
    }
  }
  if (!releases) refuse_to_empty_too_many(context);
  if (command.verb == Verb::kEvacuate) refuse_to_give_up_data(context);
  const std::string what =
      list_disks(disks) + (releases ? ": the planner decides again"
                                    : ": will be emptied, then shown as safe to unplug");
  const char* action = releases ? "release" : kind == OrderKind::kEvacuate ? "evacuate" : "drain";
  context.ledger.record(
      {.actor = command.actor, .action = action, .reason = with_operators_reason(what, command)});
  return {what};
}

}  // namespace bacos::daemon
