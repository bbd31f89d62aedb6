#include "swift/telemetry/routing_state.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <string>

#include "base/error.h"
#include "base/json.h"

namespace bacos::swift {
namespace {

constexpr std::string_view kFileName = "routing-v1";
constexpr std::string_view kMagic = "bacosrt\1";
constexpr std::size_t kRowCountAt = 8;
constexpr std::size_t kOwnersAt = 256;
constexpr std::size_t kColumns = 256;
constexpr std::size_t kMaxDisks = 32768;
constexpr std::size_t kRowsAt = 4096 + kMaxDisks;
constexpr std::size_t kRowBytes = 1024;

// In a row.
constexpr std::size_t kWritesAt = 24;
constexpr std::size_t kErrorsAt = 28;
constexpr std::size_t kBareReadsAt = 32;
constexpr std::size_t kHedgesAt = 36;
constexpr std::size_t kLoadsAt = 64;
constexpr std::size_t kFirstByteAt = 320;
constexpr std::size_t kServiceAt = 512;
constexpr std::size_t kNameAt = 704;

enum class Role : char { kRouting = 1, kShadowing = 2, kListening = 3 };

template <typename Value>
Value value_at(std::string_view bytes, std::size_t offset) {
  Value value{};
  std::memcpy(&value, bytes.substr(offset, sizeof value).data(), sizeof value);
  return value;
}

class StateFile {
 public:
  explicit StateFile(const Path& folder)
      : path_(folder / kFileName), file_(::open(path_.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)) {
    if (file_.is_open()) return;
    if (errno != ENOENT) throw InputError(fmt::format("{}: {}", path_.string(), errno_text()));
    throw InputError(fmt::format(
        "{} does not exist. A proxy makes it with its first request, if its bacos_routing is live "
        "or shadow, its bacos_state_dir is this folder, and its plug-in is of this version of "
        "bacos",
        path_.string()));
  }

  std::uint64_t id() const {
    struct stat status {};
    return ::fstat(file_.get(), &status) == 0 ? status.st_ino : 0;
  }

  std::string read(std::size_t offset, std::size_t size) const {
    std::string bytes(size, '\0');
    const ssize_t got = ::pread(file_.get(), bytes.data(), size, static_cast<off_t>(offset));
    if (got < 0) throw InputError(fmt::format("{}: {}", path_.string(), errno_text()));
    if (static_cast<std::size_t>(got) != size) fail("it is cut short");
    return bytes;
  }

  // A worker locks its column's byte for as long as it lives.
  bool is_locked(std::size_t offset) const {
    struct flock lock {};
    lock.l_type = F_RDLCK;
    lock.l_whence = SEEK_SET;
    lock.l_start = static_cast<off_t>(offset);
    lock.l_len = 1;
    return ::fcntl(file_.get(), F_OFD_GETLK, &lock) == 0 && lock.l_type != F_UNLCK;
  }

  [[noreturn]] void fail(std::string_view why) const {
    throw InputError(fmt::format("{} is damaged: {}. The proxy replaces it when it next serves",
                                 path_.string(), why));
  }

 private:
  Path path_;
  FileDescriptor file_;
};

classifier::DiskTraffic disk_in(std::string_view row, const std::vector<std::size_t>& columns,
                                const StateFile& file) {
  const std::string_view text = row.substr(kNameAt);
  const Json name = Json::parse(text.substr(0, text.find('\0')), nullptr, false);
  if (!name.is_array() || name.size() != 4 || !name[0].is_string() || !name[1].is_string() ||
      !name[2].is_number_integer() || !name[3].is_string())
    file.fail("a disk's name cannot be read");
  classifier::DiskTraffic disk;
  disk.server = name[0].get<std::string>();
  disk.ip = name[1].get<std::string>();
  disk.port = name[2].get<int>();
  disk.device = name[3].get<std::string>();
  for (const std::size_t column : columns)
    disk.load += value_at<std::uint8_t>(row, kLoadsAt + column);
  disk.first_byte.counts = value_at<decltype(disk.first_byte.counts)>(row, kFirstByteAt);
  disk.service.counts = value_at<decltype(disk.service.counts)>(row, kServiceAt);
  disk.bare_reads = value_at<std::uint32_t>(row, kBareReadsAt);
  disk.writes = value_at<std::uint32_t>(row, kWritesAt);
  disk.errors = value_at<std::uint32_t>(row, kErrorsAt);
  disk.hedges = value_at<std::uint32_t>(row, kHedgesAt);
  return disk;
}

}  // namespace

RoutingState read_routing_state(const Path& state_dir) {
  const StateFile file(state_dir);
  const std::string header = file.read(0, kOwnersAt + kColumns);
  if (!header.starts_with(kMagic)) file.fail("it does not begin as a state file of version 1 does");
  const std::size_t count = value_at<std::uint32_t>(header, kRowCountAt);
  if (count > kMaxDisks) file.fail("it counts more disks than it can hold");

  RoutingState state;
  state.file_id = file.id();
  std::vector<std::size_t> live_columns;
  for (std::size_t column = 0; column < kColumns; ++column) {
    const char role = header[kOwnersAt + column];
    if (role == 0 || !file.is_locked(kOwnersAt + column)) continue;
    live_columns.push_back(column);
    if (Role{role} == Role::kRouting) ++state.routing_workers;
    if (Role{role} == Role::kShadowing) ++state.shadowing_workers;
    if (Role{role} == Role::kListening) state.listens_to_peers = true;
  }
  const std::string rows = file.read(kRowsAt, count * kRowBytes);
  state.disks.reserve(count);
  for (std::size_t at = 0; at < rows.size(); at += kRowBytes)
    state.disks.push_back(
        disk_in(std::string_view(rows).substr(at, kRowBytes), live_columns, file));
  return state;
}

}  // namespace bacos::swift
