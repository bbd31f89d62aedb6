// The disks under an object server's `devices` folder.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "agent/protocol/reports.h"
#include "base/files.h"

namespace bacos::agent {

// Immutable, so threads may share one. It holds nothing open, so any disk can be unmounted.
class AgentDisks {
 public:
  AgentDisks(Path devices_dir, bool mount_check)
      : devices_dir_(std::move(devices_dir)), mount_check_(mount_check) {}

  // By name, without probes. Empty if the folder does not exist, as on a proxy.
  std::vector<DiskReport> reports() const;

  // Throws Refusal unless `name` is a mounted disk.
  Path mounted_folder(const std::string& name) const;

  // Whether it holds no partition of any policy, of accounts or of containers, and no update that
  // has yet to reach a container. Throws unless all of a mounted disk was read.
  bool is_empty(const std::string& name) const;

 private:
  bool is_mounted(const Path& folder) const;

  Path devices_dir_;
  bool mount_check_;
};

// The content of /sys/block/*/stat.
std::optional<IoCounters> parse_io_counters(std::string_view text);

}  // namespace bacos::agent
