#include "daemon/decide/moves/open_work.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/situation/damage.h"
#include "ring/asked_weight.h"

namespace bacos::daemon {
namespace {

bool can_measure(const RingSituation& ring) {
  return ring.config().classify.automatic && ring.config().agents.enabled &&
         !ring.id().holds_databases();
}

bool is_being_measured(const RingSituation& ring, const DiskKey& disk) {
  if (!can_measure(ring) || !ring.all.needs_measuring(disk) || !ring.observed().is_mounted(disk))
    return false;
  const auto& setbacks = ring.all.memory.measuring.setbacks;
  // A figure that fio has just given shows only in the next observation.
  return !setbacks.contains(disk) ||
         (setbacks.at(disk).error.empty() && ring.observed().ratings->find(disk) == nullptr);
}

class WorkFinder {
 public:
  explicit WorkFinder(const RingSituation& ring) : ring_(ring) {}

  OpenWork find();

 private:
  void add_order(const Order& order, ring::DeviceId id);
  void add_wish(const DiskKey& disk, const Wish& wish, ring::DeviceId id);
  void add_removals();

  const RingSituation& ring_;
  bool is_held_ = ring_.state().conformance.is_held();
  OpenWork work_;
  bool awaits_measurement_ = false;
  bool ends_lease_ = false;
};

OpenWork WorkFinder::find() {
  const RingState& state = ring_.state();
  if (ring_.observed().cycle < ring_.memory().ordering.informed_cycle) return {};
  for (const Order& order : ring_.all.state.orders) {
    for (const ring::DeviceId id : ring_.current().devices_on(order.disk)) add_order(order, id);
  }
  if (is_held_) return std::move(work_);
  for (const auto& [disk, wish] : state.wishes) {
    for (const ring::DeviceId id : ring_.current().devices_on(disk)) add_wish(disk, wish, id);
  }
  if (awaits_measurement_ && !ends_lease_ && work_.request.dead.empty()) return {};
  work_.request.needs_placing = state.conformance.needs_placing;
  if (work_.request.weights.empty() && !work_.request.needs_placing) add_removals();
  if (work_.for_others.empty() && (state.conformance.needs_placing || state.conformance.needs_ring))
    work_.for_others.emplace_back("follow the cluster file");
  if (work_.for_others.empty() && awaits_ring_to_open_port(ring_))
    work_.for_others.emplace_back("name new disks in the ring, so that their ports open");
  return std::move(work_);
}

void WorkFinder::add_order(const Order& order, ring::DeviceId id) {
  const bool joins = order.kind == OrderKind::kJoin;
  if (joins ? order.fulfilled || order.ring != ring_.id() : is_met(ring_, id, 0)) return;
  const std::string phrase =
      fmt::format("{} {} for {}", joins ? "ramp in" : "empty", order.disk.text(), order.actor);
  if (order.kind == OrderKind::kEvacuate) {
    work_.request.dead.insert(id);
    work_.for_dead.push_back(phrase);
    return;
  }
  if (is_held_ && !order.expires_s) return;
  ends_lease_ |= !joins && order.expires_s;
  awaits_measurement_ |= joins && is_being_measured(ring_, order.disk);
  if (joins && can_measure(ring_) && !ring_.observed().ratings->knows(order.disk)) return;
  work_.request.weights[id] = joins ? order.weight : 0;
  work_.for_others.push_back(phrase);
}

void WorkFinder::add_wish(const DiskKey& disk, const Wish& wish, ring::DeviceId id) {
  if (is_met(ring_, id, wish.weight) || work_.request.dead.contains(id) ||
      !work_.request.weights.emplace(id, wish.weight).second) {
    return;
  }
  awaits_measurement_ |= wish.joins && is_being_measured(ring_, disk);
  const char* verb = wish.joins ? "ramp in" : wish.weight == 0 ? "empty" : "reweigh";
  work_.for_others.push_back(fmt::format("{} {}", verb, disk.text()));
}

// Swift never pushes from a disk that has left the ring, so it must have been found empty first.
void WorkFinder::add_removals() {
  for (const auto& [disk, wish] : ring_.state().wishes) {
    if (!wish.removes || !has_let_go(ring_, disk)) continue;
    const Order* order = ring_.all.state.find_order(disk);
    if (order != nullptr && order->kind != OrderKind::kJoin && !order->fulfilled) continue;
    for (const ring::DeviceId id : ring_.current().devices_on(disk))
      work_.request.removed.insert(id);
    work_.for_others.push_back("remove " + disk.text());
  }
}

bool holds_replicas(const auto& stored, const DiskKey& disk) {
  return std::ranges::any_of(stored.devices_on(disk),
                             [&](ring::DeviceId id) { return stored.replicas[id] > 0; });
}

}  // namespace

std::string OpenWork::aim(bool with_others) const {
  constexpr std::size_t kNamed = 3;
  std::vector<std::string> phrases = for_dead;
  if (with_others || phrases.empty())
    phrases.insert(phrases.end(), for_others.begin(), for_others.end());
  if (const std::size_t count = phrases.size(); count > kNamed) {
    phrases.resize(kNamed);
    phrases.push_back(fmt::format("and {} more", count - kNamed));
  }
  return join(phrases, ", ");
}

OpenWork open_work(const RingSituation& ring) {
  return WorkFinder(ring).find();
}

bool is_met(const RingSituation& ring, ring::DeviceId id, double weight) {
  const ring::Device& device = *ring.current().builder.devices[id];
  return (device.weight == weight || ring::asked_weight(device) == weight) &&
         (weight > 0 || ring.current().replicas[id] == 0);
}

bool has_let_go(const RingSituation& ring, const DiskKey& disk) {
  const RingState& state = ring.state();
  if (ring.current().devices_on(disk).empty()) return true;
  if (state.live_ring.empty() || holds_replicas(ring.current(), disk) ||
      holds_replicas(*state.live_ring, disk))
    return false;
  const Arrival& awaited = *ring.memory().transit.probing.awaited;
  // Of a move from before the first start, nobody knows which disk has data to hand over.
  const auto has_unknown_sender = [](const WatchedPartition& entry) {
    return entry.receivers.empty() && entry.leavers.empty();
  };
  if (state.settled_ring.empty() && std::ranges::any_of(awaited.waiting(), has_unknown_sender))
    return false;
  return std::ranges::none_of(state.live_ring->devices_on(disk),
                              [&](ring::DeviceId id) { return awaited.is_leaving(id); });
}

bool is_to_be_refilled(const RingSituation& ring, const DiskKey& disk) {
  const Rollout* active = ring.state().active_rollout();
  return active != nullptr && holds_replicas(*active->target, disk);
}

}  // namespace bacos::daemon
