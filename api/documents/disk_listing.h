// The snapshot's disks as an operator looks for them: by what ails them, by name, and in order.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/loop/snapshot.h"

namespace bacos::api {

// From this share of its IOPS on, a disk's queue grows quickly.
inline constexpr double kSaturatedUtilisation = 0.9;

// Conditions that are read from a disk's figures. The others are the kinds of alerts.
inline constexpr const char* kFull = "full";
inline constexpr const char* kHotSpot = "hot_spot";
inline constexpr const char* kSaturated = "saturated";

struct ListedDisk {
  const daemon::DiskView* view = nullptr;  // in the snapshot, which must outlive this
  std::vector<std::string> conditions;     // the gravest first

  bool has(std::string_view condition) const;
};
using DiskList = std::vector<ListedDisk>;

// By host and name, in which numbers count as numbers: .2 comes before .10.
DiskList list_disks(const daemon::Snapshot& snapshot);

// Those that match every word of `search`. A word is a state, a condition, a class, one of
// swift-ring-builder's search values, or part of host/name or of the note. A whole address, or a
// whole host/name, finds nothing longer.
DiskList search_disks(DiskList disks, std::string_view search);

// `order` is a key such as "load", or "-load" for the highest first. Unknown values come last, and
// equal ones keep their order. Throws InputError for another key.
void sort_disks(DiskList& disks, std::string_view order);

ring::Device device_in_ring(const daemon::DiskView& disk, const daemon::RingMembership& member);
std::optional<double> fill_of(const daemon::DiskView& disk);
// What clients' reads take if the proxies measure that, and else the agent's test read.
std::optional<double> latency_seconds_of(const daemon::DiskView& disk);
// Of those whose load is known.
std::optional<double> median_utilisation(const DiskList& disks);

}  // namespace bacos::api
