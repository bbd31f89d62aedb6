#include "daemon/decide/dead_disks.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/decide/disk_rules.h"
#include "daemon/decide/draft/rollouts.h"
#include "daemon/situation/damage.h"

namespace bacos::daemon {
namespace {

// Replicators need hours to refill a disk, so one that is back with less than this is another.
constexpr double kShareOnNewDisk = 0.5;

void record_new_disk(Draft& draft, const DiskKey& disk, const char* sequel) {
  note_new_disk(draft, disk);
  draft.record({.actor = kSelf,
                .action = "new_disk",
                .reason = fmt::format("{} is a new disk, {}", disk.text(), sequel)});
}

void note_absences(Draft& draft) {
  Absences& absences = draft.all.memory.absences;
  const Observation& observed = draft.all.observed();
  std::map<DiskKey, Absences::Absence> earlier = std::exchange(absences.disks, {});
  for (const RingSituation& ring : known_rings(draft.all)) {
    const StoredBuilder& current = ring.current();
    for (const auto& [id, gate] : down_devices(ring, current.builder.devices)) {
      const DiskKey disk = key_of(*current.builder.devices[id]);
      if (current.replicas[id] == 0) continue;
      // A silent node says nothing of its disks, and ends no absence.
      absences.disks.insert(earlier.extract(disk));
      if (gate.kind != GateKind::kDisks) continue;
      const DiskStatus* last = absences.last_look ? absences.last_look->disk(disk) : nullptr;
      absences.disks.try_emplace(disk, Absences::Absence{draft.all.facts.now.steady_s,
                                                         last != nullptr ? last->used_bytes : 0});
    }
  }
  for (const auto& [disk, absence] : earlier) {
    if (observed.is_mounted(disk) && !draft.all.state.is_dead(disk) &&
        observed.disk(disk)->used_bytes < kShareOnNewDisk * absence.used_bytes)
      record_new_disk(draft, disk, "which Swift refills");
  }
}

std::set<DiskKey> disks_due_for_evacuation(const Situation& all) {
  const double patience_seconds = all.config().rollout.evacuate_after_seconds;
  std::set<DiskKey> due;
  for (const auto& [disk, absence] : all.memory.absences.disks) {
    if (patience_seconds > 0 && all.facts.now.steady_s - absence.since_s >= patience_seconds &&
        all.observed().node(disk.host).error.empty())
      due.insert(disk);
  }
  return due;
}

// Many at once are a controller, a cable or a bad mount table, and their data is probably sound.
void evacuate_overdue_disks(Draft& draft) {
  const std::set<DiskKey> due = disks_due_for_evacuation(draft.all);
  draft.all.memory.absences.obstacle.clear();
  if (due.empty()) return;
  const RolloutConfig& config = draft.all.config().rollout;
  const std::size_t dead = draft.all.memory.absences.disks.size() +
                           std::ranges::count(draft.all.state.orders, true, &Order::automatic);
  try {
    if (dead > config.max_automatic_evacuations) {
      throw Refusal(fmt::format(
          "{} are unmounted or were evacuated automatically, and max_automatic_evacuations is {}",
          counted(dead, "disk"), config.max_automatic_evacuations));
    }
    draft.all_or_nothing([&](Draft& trial) {
      for (const DiskKey& disk : due) {
        const Order* earlier = trial.all.state.find_order(disk);
        place_order(trial, {.disk = disk,
                            .kind = OrderKind::kEvacuate,
                            .actor = kSelf,
                            .expires_s = earlier != nullptr ? earlier->expires_s : std::nullopt,
                            .automatic = true});
        trial.all.memory.absences.disks.erase(disk);
      }
      refuse_to_empty_too_many(trial);
      refuse_to_give_up_data(trial);
      trial.record({.actor = kSelf,
                    .action = "evacuate",
                    .reason = fmt::format("{}: not mounted for {}", list_disks(due),
                                          format_duration(config.evacuate_after_seconds))});
    });
  } catch (const Refusal& refusal) {
    draft.all.memory.absences.obstacle = fmt::format(
        "{} will not be evacuated without an order: {}", list_disks(due), refusal.what());
  }
}

bool may_get_new_disk(const Situation& all, const Order& order) {
  const auto is_to_be_removed = [&](const RingSituation& ring) {
    return ring.state().wishes.contains(order.disk);
  };
  return order.kind == OrderKind::kEvacuate && !order.former_weights.empty() && !order.expires_s &&
         std::ranges::none_of(known_rings(all), is_to_be_removed);
}

// The old disk may come back too, and must not be trusted again. Only an agent can tell the two
// apart, and only at once, since Swift soon empties the old one.
void inspect_slots(Draft& draft, bool has_new_look) {
  const Observation& observed = draft.all.observed();
  const auto job = draft.finished<job::InspectSlots>();
  job::InspectSlots inspection;
  for (Order& order : draft.all.state.orders) {
    if (!may_get_new_disk(draft.all, order) || !observed.node(order.disk.host).error.empty())
      continue;
    if (!observed.is_mounted(order.disk)) {
      order.was_gone = true;
      order.has_new_disk = false;
    } else if (order.was_gone && !order.has_new_disk) {
      const bool is_known = job && job->result.contains(order.disk);
      order.has_new_disk = is_known && job->result.at(order.disk).empty();
      order.was_gone = !is_known || job->result.at(order.disk) != kDataIsLeft;
      if (!is_known) inspection.disks[order.disk] = false;
    }
  }
  if (has_new_look && !inspection.disks.empty() && draft.all.config().agents.enabled)
    draft.start(std::move(inspection));
}

// Not before all that the dead disk held has been rebuilt, or its emptiness would pass for proof.
void refill_new_disks(Draft& draft) {
  for (const Order& order : std::vector(draft.all.state.orders)) {
    if (!order.has_new_disk || !order.fulfilled) continue;
    std::erase_if(draft.all.state.orders, [&](const Order& one) { return one.disk == order.disk; });
    replan_for(draft, order.disk, kSelf);
    for (RingDraft& ring : known_rings(draft)) {
      if (order.former_weights.contains(ring.id()))
        ring.state().wishes[order.disk] = {order.former_weights.at(ring.id()), true};
    }
    record_new_disk(draft, order.disk, "and gets the dead one's weight");
  }
}

}  // namespace

void watch_dead_disks(Draft& draft) {
  const bool has_new_look = draft.all.memory.absences.last_look != draft.all.facts.observed;
  if (has_new_look) {
    note_absences(draft);
    evacuate_overdue_disks(draft);
    draft.all.memory.absences.last_look = draft.all.facts.observed;
  }
  if (draft.all.config().only_observes()) return;
  inspect_slots(draft, has_new_look);
  refill_new_disks(draft);
  std::erase_if(draft.all.state.swapped_s,
                [&](const auto& slot) { return !draft.all.needs_measuring(slot.first); });
}

void note_new_disk(Draft& draft, const DiskKey& disk) {
  if (draft.all.observed().ratings->find(disk) != nullptr)
    draft.all.state.swapped_s[disk] = draft.all.facts.now.unix_s;
  draft.all.memory.measuring.setbacks.erase(disk);
}

}  // namespace bacos::daemon
