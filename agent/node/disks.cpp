#include "agent/node/disks.h"

#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <limits>
#include <sstream>

#include "agent/node/partitions.h"
#include "base/error.h"
#include "base/scan.h"
#include "classifier/block_device.h"
#include "swift/conf/swift_conf.h"

namespace bacos::agent {
namespace {

bool holds_partitions(const Path& folder) {
  std::error_code failure;
  for (const auto& entry : std::filesystem::directory_iterator(folder, failure)) {
    const auto partition =
        number_up_to(entry.path().filename().string(), std::numeric_limits<std::uint32_t>::max());
    if (partition && may_hold_data(entry.path())) return true;
  }
  if (failure && failure != std::errc::no_such_file_or_directory) {
    throw Error(fmt::format("{}: cannot list: {}", folder.string(), failure.message()));
  }
  return false;
}

// An object whose update is lost is missing from its container's listing for good.
bool holds_container_updates(const Path& folder) {
  const std::filesystem::recursive_directory_iterator entries(folder);
  return std::any_of(begin(entries), end(entries),
                     [](const auto& entry) { return entry.is_regular_file(); });
}

}  // namespace

std::optional<IoCounters> parse_io_counters(std::string_view text) {
  constexpr std::uint64_t kSectorBytes = 512;
  std::istringstream stream{std::string(text)};
  std::array<std::uint64_t, 10> fields{};
  for (std::uint64_t& field : fields) stream >> field;
  if (!stream) return std::nullopt;
  return IoCounters{.reads = fields[0],
                    .writes = fields[4],
                    .read_bytes = fields[2] * kSectorBytes,
                    .write_bytes = fields[6] * kSectorBytes,
                    .read_ms = fields[3],
                    .write_ms = fields[7],
                    .busy_ms = fields[9],
                    .in_flight = fields[8]};
}

// Swift's own test, by which a file named .ismount vouches for a link or a bind mount.
bool AgentDisks::is_mounted(const Path& folder) const {
  std::error_code failure;
  if (!std::filesystem::is_directory(folder, failure)) return false;
  if (!mount_check_ || std::filesystem::is_regular_file(folder / ".ismount", failure)) return true;
  struct stat own {};
  struct stat parent {};
  return ::lstat(folder.c_str(), &own) == 0 && !S_ISLNK(own.st_mode) &&
         ::stat(devices_dir_.c_str(), &parent) == 0 && own.st_dev != parent.st_dev;
}

std::vector<DiskReport> AgentDisks::reports() const {
  std::vector<DiskReport> disks;
  std::error_code failure;
  for (const auto& entry : std::filesystem::directory_iterator(devices_dir_, failure)) {
    // A disk whose file system has shut down cannot even tell its type, and must be listed.
    if (entry.is_regular_file(failure)) continue;
    DiskReport& disk = disks.emplace_back(DiskReport{.name = entry.path().filename()});
    if (!is_mounted(entry.path())) continue;
    const std::filesystem::space_info space = std::filesystem::space(entry.path(), failure);
    if (failure) continue;
    disk.mounted = true;
    disk.size_bytes = space.capacity;
    disk.used_bytes = space.capacity - space.free;
    disk.available_bytes = space.available;
    disk.io = parse_io_counters(classifier::block_device_attribute(entry.path(), "stat"));
  }
  std::ranges::sort(disks, {}, &DiskReport::name);
  return disks;
}

Path AgentDisks::mounted_folder(const std::string& name) const {
  if (name.empty() || name == "." || name == ".." ||
      name.find_first_of(std::string_view("/\0", 2)) != std::string::npos) {
    throw InputError("a disk is named by its folder alone, without a path");
  }
  Path folder = devices_dir_ / name;
  if (!is_mounted(folder)) throw Refusal(fmt::format("{} is not mounted", folder.string()));
  return folder;
}

bool AgentDisks::is_empty(const std::string& name) const {
  for (const auto& entry : std::filesystem::directory_iterator(mounted_folder(name))) {
    const std::string kind = entry.path().filename();
    const bool is_data = kind == "accounts" || kind == "containers" || kind == "objects" ||
                         kind.starts_with("objects-");
    if (is_data && holds_partitions(entry.path())) return false;
    if (kind.starts_with("async_pending") && holds_container_updates(entry.path())) return false;
  }
  mounted_folder(name);  // it may have gone meanwhile
  return true;
}

}  // namespace bacos::agent
