// Reads the file that the workers of a proxy with live routing share. docs/live-routing.md
// describes its format, and deploy/swift/bacos_routing/state.py writes it.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "base/files.h"
#include "classifier/disk_traffic.h"

namespace bacos::swift {

inline constexpr std::string_view kDefaultStateDir = "/run/bacos";

struct RoutingState {
  // Counts can be compared only while this stays the same.
  std::uint64_t file_id = 0;
  int routing_workers = 0;  // those that live and have served a request
  int shadowing_workers = 0;
  bool listens_to_peers = false;
  std::vector<classifier::DiskTraffic> disks;
};

// Takes no lock and changes nothing. Throws InputError if the file is missing, unreadable, damaged
// or of another version.
RoutingState read_routing_state(const Path& state_dir);

}  // namespace bacos::swift
