#include "api/documents/disk_listing.h"

#include <arpa/inet.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <functional>
#include <limits>
#include <map>
#include <set>

#include "base/error.h"
#include "base/text.h"
#include "ring/naming.h"

namespace bacos::api {
namespace {

using daemon::DiskView;

// A saturated disk is a hot spot if it carries this many times the median load of its class.
constexpr double kHotSpotFactor = 2;

// 0 for the gravest.
std::ptrdiff_t rank_of_condition(std::string_view condition) {
  static constexpr std::array<std::string_view, 6> kGravestFirst = {
      "dead_disk", "unreachable_node", "slow_disk", kFull, kHotSpot, kSaturated};
  return std::ranges::find(kGravestFirst, condition) - kGravestFirst.begin();
}

bool comes_naturally_before(const ListedDisk& one, const ListedDisk& other) {
  const daemon::DiskKey& left = one.view->key;
  const daemon::DiskKey& right = other.view->key;
  if (left.host != right.host) return strverscmp(left.host.c_str(), right.host.c_str()) < 0;
  return strverscmp(left.device.c_str(), right.device.c_str()) < 0;
}

void add_alerted_conditions(const daemon::Snapshot& snapshot, DiskList& disks) {
  std::map<std::string, std::set<std::string>> kinds_by_subject;
  std::set<std::string> silent_hosts;
  for (const daemon::Alert& alert : snapshot.alerts) {
    kinds_by_subject[alert.subject].insert(word_for(alert.kind));
    if (alert.kind == daemon::AlertKind::kUnreachableNode) silent_hosts.insert(alert.subject);
  }
  if (kinds_by_subject.empty()) return;
  for (ListedDisk& disk : disks) {
    const auto kinds = kinds_by_subject.find(disk.view->key.text());
    if (kinds != kinds_by_subject.end())
      disk.conditions.assign(kinds->second.begin(), kinds->second.end());
    if (silent_hosts.contains(disk.view->key.host) &&
        disk.view->state != daemon::DiskState::kSafeToUnplug)
      disk.conditions.push_back(word_for(daemon::AlertKind::kUnreachableNode));
  }
}

void add_measured_conditions(double fill_limit, DiskList& disks) {
  std::map<std::string, DiskList> classes;
  for (const ListedDisk& disk : disks) classes[disk.view->class_name].push_back({disk.view});
  std::map<std::string, double> usual_load;
  for (const auto& [name, members] : classes)
    usual_load[name] = median_utilisation(members).value_or(0);
  for (ListedDisk& disk : disks) {
    if (fill_of(*disk.view) > fill_limit) disk.conditions.emplace_back(kFull);
    const double load = disk.view->utilisation.value_or(0);
    if (load < kSaturatedUtilisation || disk.view->mounted != true) continue;
    const bool stands_out = load >= kHotSpotFactor * usual_load[disk.view->class_name];
    disk.conditions.emplace_back(stands_out ? kHotSpot : kSaturated);
  }
}

bool is_ip_address(const std::string& text) {
  in6_addr parsed{};
  return inet_pton(AF_INET, text.c_str(), &parsed) == 1 ||
         inet_pton(AF_INET6, text.c_str(), &parsed) == 1;
}

// Empty if `word` is not one of swift-ring-builder's search values.
std::set<const DiskView*> found_by_search_value(const DiskList& disks, std::string_view word) {
  struct Members {
    ring::Devices devices;
    std::map<ring::DeviceId, const DiskView*> owners;
  };
  std::map<daemon::RingId, Members> rings;
  for (const ListedDisk& disk : disks) {
    for (const daemon::RingMembership& member : disk.view->rings) {
      Members& members = rings[member.ring];
      members.devices.emplace_back(device_in_ring(*disk.view, member));
      members.owners[member.id] = disk.view;
    }
  }
  std::set<const DiskView*> found;
  try {
    for (const auto& [id, members] : rings) {
      for (const ring::DeviceId device : ring::search_devices(members.devices, word))
        found.insert(members.owners.at(device));
    }
  } catch (const InputError&) {
    return {};
  }
  return found;
}

void keep_matching(DiskList& disks, std::string_view typed) {
  const std::string word = to_lower(typed);
  const auto is_named = [&](const ListedDisk& disk) {
    return to_lower(disk.view->key.host) == word || to_lower(disk.view->key.text()) == word;
  };
  if (std::ranges::any_of(disks, is_named)) {
    std::erase_if(disks, std::not_fn(is_named));
    return;
  }
  const bool is_address = is_ip_address(word.substr(0, word.find('/')));
  const std::set<const DiskView*> in_rings = found_by_search_value(disks, typed);
  std::erase_if(disks, [&](const ListedDisk& disk) {
    const DiskView& view = *disk.view;
    const std::string name = to_lower(view.key.text());
    const bool in_name = is_address ? word.find('/') != std::string::npos && name.starts_with(word)
                                    : name.find(word) != std::string::npos;
    // "dead" is enough for "dead_disk".
    const auto is_meant = [&](const std::string& mark) {
      return mark == word || mark.starts_with(word + "_");
    };
    return !(in_name || in_rings.contains(&view) ||
             std::ranges::any_of(disk.conditions, is_meant) || is_meant(word_for(view.state)) ||
             to_lower(view.class_name) == word ||
             to_lower(view.meta).find(word) != std::string::npos);
  });
}

using SortKey = std::optional<double> (*)(const ListedDisk&);

// What is ready to be pulled first, then what is broken, changing, strained, and well.
std::optional<double> place_by_state(const ListedDisk& disk) {
  const daemon::DiskState state = disk.view->state;
  if (state == daemon::DiskState::kSafeToUnplug) return -1;
  const double rank = disk.conditions.empty()
                          ? std::numeric_limits<double>::max()
                          : static_cast<double>(rank_of_condition(disk.conditions.front()));
  const double before_the_full = static_cast<double>(rank_of_condition(kFull)) - 0.5;
  return state == daemon::DiskState::kActive ? rank : std::min(rank, before_the_full);
}

const std::map<std::string, SortKey, std::less<>>& sort_keys() {
  static const std::map<std::string, SortKey, std::less<>> kKeys = {
      {"state", place_by_state},
      {"rating",
       [](const ListedDisk& disk) {
         const auto& measurement = disk.view->measurement;
         return measurement ? std::optional(measurement->iops()) : std::nullopt;
       }},
      {"latency", [](const ListedDisk& disk) { return latency_seconds_of(*disk.view); }},
      {"load", [](const ListedDisk& disk) { return disk.view->utilisation; }},
      {"fill", [](const ListedDisk& disk) { return fill_of(*disk.view); }}};
  return kKeys;
}

}  // namespace

bool ListedDisk::has(std::string_view condition) const {
  return std::ranges::find(conditions, condition) != conditions.end();
}

DiskList list_disks(const daemon::Snapshot& snapshot) {
  DiskList disks;
  disks.reserve(snapshot.disks.size());
  for (const DiskView& disk : snapshot.disks) disks.push_back({&disk});
  std::ranges::sort(disks, comes_naturally_before);
  add_alerted_conditions(snapshot, disks);
  add_measured_conditions(snapshot.max_fill, disks);
  for (ListedDisk& disk : disks) std::ranges::sort(disk.conditions, {}, rank_of_condition);
  return disks;
}

DiskList search_disks(DiskList disks, std::string_view search) {
  // People write "safe to unplug" as the page shows it.
  std::string joined = to_lower(trim(search));
  std::ranges::replace(joined, ' ', '_');
  const bool is_one_name = daemon::meaning_of<daemon::DiskState>(joined) ||
                           daemon::meaning_of<daemon::AlertKind>(joined) || joined == kHotSpot;
  for (const std::string_view word : split(is_one_name ? joined : trim(search), ' ')) {
    if (!word.empty()) keep_matching(disks, word);
  }
  return disks;
}

void sort_disks(DiskList& disks, std::string_view order) {
  const bool descending = order.starts_with('-');
  if (descending) order.remove_prefix(1);
  if (order == "name") {
    if (descending) std::ranges::reverse(disks);
    return;
  }
  const auto key = sort_keys().find(order);
  if (key == sort_keys().end()) {
    throw InputError(
        "sort must be name, state, rating, latency, load or fill, with a - in front "
        "for the highest first");
  }
  std::ranges::stable_sort(disks, {}, [&](const ListedDisk& disk) {
    const std::optional<double> value = key->second(disk);
    return std::pair(!value, (descending ? -1 : 1) * value.value_or(0));
  });
}

ring::Device device_in_ring(const DiskView& disk, const daemon::RingMembership& member) {
  return {.id = member.id,
          .region = disk.region,
          .zone = disk.zone,
          .ip = disk.key.host,
          .port = member.port,
          .device = disk.key.device,
          .meta = disk.meta};
}

std::optional<double> fill_of(const DiskView& disk) {
  if (!disk.used_bytes || !disk.capacity_bytes || *disk.capacity_bytes <= 0) return std::nullopt;
  return *disk.used_bytes / *disk.capacity_bytes;
}

std::optional<double> latency_seconds_of(const DiskView& disk) {
  return disk.reads_seen && disk.reads_seen->first_byte_s ? disk.reads_seen->first_byte_s
                                                          : disk.probe_seconds;
}

std::optional<double> median_utilisation(const DiskList& disks) {
  std::vector<double> loads;
  for (const ListedDisk& disk : disks) {
    if (disk.view->utilisation) loads.push_back(*disk.view->utilisation);
  }
  if (loads.empty()) return std::nullopt;
  const auto middle = loads.begin() + std::ssize(loads) / 2;
  std::ranges::nth_element(loads, middle);
  return *middle;
}

}  // namespace bacos::api
