#include "planner/cluster/layout_finder.h"

#include <algorithm>
#include <functional>
#include <tuple>

namespace bacos::planner {
namespace {

using ServerSet = std::vector<std::size_t>;

// A layout of its own is shorter than the same exceptions on this many servers.
constexpr std::size_t kServersForOwnLayout = 3;

std::vector<Slot> slots_of(const Slots& server) {
  std::vector<Slot> slots;
  for (const auto& [slot, values] : server) slots.push_back(slot);
  return slots;
}

struct Family {
  std::vector<Slot> slots;
  ServerSet servers;
};

// Servers with the same slots, and the odd ones that lack up to a quarter of them.
std::vector<Family> families_of(const std::vector<Slots>& servers) {
  std::map<std::vector<Slot>, ServerSet> by_slots;
  for (std::size_t at = 0; at < servers.size(); ++at) by_slots[slots_of(servers[at])].push_back(at);
  std::vector<Family> shapes;
  shapes.reserve(by_slots.size());
  for (const auto& [slots, members] : by_slots) shapes.push_back({slots, members});
  std::ranges::stable_sort(shapes, std::greater<>(), [](auto& each) { return each.slots.size(); });
  std::vector<Family> families;
  for (const Family& shape : shapes) {
    const auto fits = [&](const Family& family) {
      return 4 * shape.slots.size() >= 3 * family.slots.size() &&
             std::ranges::includes(family.slots, shape.slots, std::less<>());
    };
    const auto nearest = std::find_if(families.rbegin(), families.rend(), fits);
    if (nearest == families.rend() || shape.servers.size() >= kServersForOwnLayout) {
      families.push_back(shape);
    } else {
      nearest->servers.insert(nearest->servers.end(), shape.servers.begin(), shape.servers.end());
    }
  }
  return families;
}

// By the usual weight of their disks in each ring. A server that is alone in that joins the most.
std::vector<ServerSet> split_by_size(const Family& family, const std::vector<Slots>& servers) {
  std::map<std::vector<double>, ServerSet> by_weights;
  for (const std::size_t server : family.servers) {
    std::map<int, std::vector<double>> weights;
    for (const auto& [slot, values] : servers[server]) weights[slot.ring].push_back(values.weight);
    std::vector<double> usual;
    usual.reserve(weights.size());
    for (const auto& [ring, each] : weights) usual.push_back(most_common(each));
    by_weights[usual].push_back(server);
  }
  std::vector<ServerSet> sets;
  sets.reserve(by_weights.size());
  for (const auto& [weights, members] : by_weights) sets.push_back(members);
  std::ranges::stable_sort(sets, std::greater<>(), &ServerSet::size);
  while (sets.size() > 1 && sets.back().size() == 1) {
    sets.front().push_back(sets.back().front());
    sets.pop_back();
  }
  return sets;
}

Slots consensus_of(const ServerSet& members, const std::vector<Slots>& servers) {
  std::map<Slot, std::vector<const SlotValues*>> seen;
  for (const std::size_t server : members) {
    for (const auto& [slot, values] : servers[server]) seen[slot].push_back(&values);
  }
  Slots layout;
  for (const auto& entry : seen) {
    const auto usual = [&]<typename Value>(Value SlotValues::*member) {
      std::vector<Value> all;
      all.reserve(entry.second.size());
      for (const SlotValues* values : entry.second) all.push_back(values->*member);
      return most_common(all);
    };
    SlotValues values{usual(&SlotValues::weight), usual(&SlotValues::port),
                      usual(&SlotValues::replication_port), usual(&SlotValues::meta)};
    // A serial number must not pass to the next server that is given this layout.
    const auto sharing = std::ranges::count(entry.second, values.meta, &SlotValues::meta);
    if (sharing < 2 || 2 * sharing <= std::ssize(entry.second)) values.meta.clear();
    layout[entry.first] = std::move(values);
  }
  return layout;
}

}  // namespace

bool Slot::operator<(const Slot& other) const {
  return std::forward_as_tuple(ring, name.size(), name) <
         std::forward_as_tuple(other.ring, other.name.size(), other.name);
}

FoundLayouts find_layouts(const std::vector<Slots>& servers) {
  std::vector<ServerSet> sets;
  for (const Family& family : families_of(servers)) {
    for (ServerSet& members : split_by_size(family, servers)) sets.push_back(std::move(members));
  }
  std::ranges::stable_sort(sets, std::greater<>(), &ServerSet::size);
  FoundLayouts found{.layout_of = std::vector<std::size_t>(servers.size())};
  for (const ServerSet& members : sets) {
    for (const std::size_t server : members) found.layout_of[server] = found.layouts.size();
    found.layouts.push_back(consensus_of(members, servers));
  }
  return found;
}

}  // namespace bacos::planner
