#include "daemon/decide/disk_rules.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/decide/draft/rollouts.h"
#include "daemon/decide/moves/orders.h"
#include "daemon/situation/awaited.h"
#include "ring/asked_weight.h"
#include "ring/edit.h"
#include "ring/naming.h"

namespace bacos::daemon {
namespace {

// A weightless device of that name is taken again, so a drained disk can return. So is one whose
// weight is to rise.
void add_weightless(ring::Builder& builder, const ring::Device& device, double rising_to) {
  for (const std::optional<ring::Device>& listed : builder.devices) {
    if (!listed || key_of(*listed) != key_of(device)) continue;
    const bool names_replication =
        device.replication_ip != device.ip || device.replication_port != device.port;
    const bool is_same =
        listed->port == device.port && listed->region == device.region &&
        listed->zone == device.zone &&
        (!names_replication || (listed->replication_ip == device.replication_ip &&
                                listed->replication_port == device.replication_port));
    if (is_same && (listed->weight == 0 || ring::asked_weight(*listed) < rising_to)) return;
    throw Refusal(fmt::format(
        "{} is in the ring already{}", ring::device_name(*listed),
        is_same ? "; `bacos join` with a higher weight raises it"
                : "; to give it another place, first take it out with `bacos drain --remove`"));
  }
  ring::add_device(builder, device);
}

}  // namespace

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

bool are_seen_mounted(Draft& draft, const WaitingCommand& waiting,
                      std::vector<Newcomer> newcomers) {
  if (waiting.command.force) return true;
  for (const RingSituation& ring : known_rings(draft.all))
    find_neighbours(newcomers, ring.id(), ring.current().builder);
  const std::optional<Survey> survey =
      draft.awaited(job::SurveyNodes{waiting.ticket, nodes_of_newcomers(newcomers)});
  if (!survey) return false;
  for (const Newcomer& newcomer : newcomers) {
    if (const std::optional<std::string> cause = why_absent(*survey, newcomer))
      throw Refusal(*cause + ". Nothing was changed; --force skips this check");
  }
  return true;
}

void add_newcomers(RingDraft& ring, const std::vector<ring::Device>& devices, double rising_to) {
  const FileSync& files = ring.memory().files;
  if (!files.problem.empty()) throw Refusal(files.problem);
  if (!files.compared) throw Refusal("the builder file has not been read yet; try again");
  ring::Builder builder = ring.current().builder;
  builder.component_of = files.compared->component_of;
  for (const ring::Device& device : devices) add_weightless(builder, device, rising_to);
  replace_builder(ring, blob_of(builder));
  abandon_plans(ring, "disks are joining");
  await_look_at_newcomers(ring);
}

void wish_removal(Draft& draft, const DiskKey& disk) {
  for (RingDraft& ring : known_rings(draft)) {
    if (!ring.current().devices_on(disk).empty()) ring.state().wishes[disk] = {.removes = true};
  }
}

void refuse_if_described(const RingSituation& ring) {
  if (ring.described() == nullptr) return;
  throw Refusal(fmt::format(
      "{} describes {}, so make this change there and apply the file; or hand the rings back to "
      "commands with `bacos cluster forget`",
      ring.described()->source, ring.id().text()));
}

void refuse_if_described(Draft& draft, const std::set<DiskKey>& disks) {
  for (const RingSituation& ring : known_rings(draft.all)) {
    const auto is_its = [&](const DiskKey& disk) {
      const Order* order = draft.all.state.find_order(disk);
      const bool is_leased = order != nullptr && order->expires_s;
      return !is_leased && !ring.current().devices_on(disk).empty();
    };
    if (std::ranges::any_of(disks, is_its)) refuse_if_described(ring);
  }
}

std::set<DiskKey> named_disks(Draft& draft, const std::vector<std::string>& search_values,
                              const std::optional<RingId>& only_ring) {
  std::set<DiskKey> disks;
  for (const std::string& search_value : search_values) {
    std::set<DiskKey> found;
    for (RingDraft& ring : known_rings(draft)) {
      if (only_ring && *only_ring != ring.id()) continue;
      // Ids have always been those of the object rings.
      if (!only_ring && ring.id().holds_databases() && search_value.starts_with('d')) continue;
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

// An account or container ring that is too small must not keep objects from being restored. It
// raises an alert instead.
void refuse_to_empty_too_many(Draft& draft) {
  for (RingDraft& ring : balanced_rings(draft)) {
    const ring::Builder& builder = ring.current().builder;
    const auto staying = std::ranges::count_if(builder.devices, [&](const auto& device) {
      const Order* order = device ? ring.all.state.find_order(key_of(*device)) : nullptr;
      if (order != nullptr) return order->kind == OrderKind::kJoin;
      const auto& wishes = ring.state().wishes;
      const auto wish = device ? wishes.find(key_of(*device)) : wishes.end();
      return wish != wishes.end() ? wish->second.weight > 0 : device && device->weight > 0;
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
    if (dead.empty() || (ring.described() != nullptr && ring.described()->allow_data_loss))
      continue;
    const auto awaited =
        ring.state().live_ring.empty() ? std::make_shared<Arrival>() : awaited_partitions(ring);
    if (const auto partition = partition_beyond_rebuilding(
            builder, dead, *awaited, planner_policy(ring.policy).disks_per_read())) {
      throw Refusal(
          fmt::format("partition {} of {} could not be rebuilt from the other disks; bring one "
                      "back, or if its data is lost, remove them with `bacos ring remove`",
                      *partition, ring.id().text()));
    }
  }
}

}  // namespace bacos::daemon
