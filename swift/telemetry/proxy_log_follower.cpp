#include "swift/telemetry/proxy_log_follower.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>

namespace bacos::swift {
namespace {

constexpr std::chrono::minutes kRotatedLogPatience(5);
constexpr off_t kLogFingerprintBytes = 128;

}  // namespace

void LineSplitter::feed(std::string_view chunk, const Sink& sink) {
  const auto keep = [this](std::string_view text) {
    partial_.append(text.substr(0, kMaxLineBytes - partial_.size()));
  };
  for (std::size_t end = chunk.find('\n'); end != std::string_view::npos; end = chunk.find('\n')) {
    if (!partial_.empty()) {
      keep(chunk.substr(0, end));
      finish(sink);
    } else if (end > 0) {
      sink(chunk.substr(0, std::min(end, kMaxLineBytes)));
    }
    chunk.remove_prefix(end + 1);
  }
  keep(chunk);
}

void LineSplitter::finish(const Sink& sink) {
  if (!partial_.empty()) sink(partial_);
  partial_.clear();
}

std::string LogFollower::OpenLog::bytes_before_offset() const {
  const off_t length = std::min(offset, kLogFingerprintBytes);
  std::string bytes(length, '\0');
  bytes.resize(std::max<ssize_t>(0, ::pread(file.get(), bytes.data(), length, offset - length)));
  return bytes;
}

bool LogFollower::OpenLog::read(const LineSplitter::Sink& sink) {
  if (bytes_before_offset() != last_bytes) {
    offset = 0;
    lines = {};
  }
  std::array<char, 64 * kKiB> buffer;  // NOLINT(*-member-init): filled by pread
  const ssize_t count =
      std::max<ssize_t>(0, ::pread(file.get(), buffer.data(), buffer.size(), offset));
  offset += count;
  last_bytes = bytes_before_offset();
  lines.feed({buffer.data(), static_cast<std::size_t>(count)}, sink);
  return count == static_cast<ssize_t>(buffer.size());
}

LogFollower::LogFollower(Path path) : path_(std::move(path)) {
  open_if_replaced();
}

void LogFollower::open_if_replaced() {
  FileDescriptor file(::open(path_.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK));
  struct stat status {};
  if (!file.is_open() || ::fstat(file.get(), &status) != 0) {
    // Past lines that could not be read would otherwise count as a burst, once they can.
    skip_history_ = errno != ENOENT;
    problem_ = fmt::format("{}: cannot read: {}", path_.string(), errno_text());
    return;
  }
  problem_ = S_ISREG(status.st_mode) ? "" : path_.string() + ": not a regular file";
  const bool skip_history = std::exchange(skip_history_, false);
  if (!problem_.empty() ||
      (current_ && current_->inode == status.st_ino && current_->device == status.st_dev)) {
    return;
  }
  rotated_ = std::exchange(current_, OpenLog{std::move(file), status.st_dev, status.st_ino,
                                             skip_history ? status.st_size : 0});
  rotated_at_ = std::chrono::steady_clock::now();
  current_->last_bytes = current_->bytes_before_offset();
}

bool LogFollower::read_new_lines(const LineSplitter::Sink& sink) {
  if (rotated_ && rotated_->read(sink)) return true;
  if (std::chrono::steady_clock::now() - rotated_at_ > kRotatedLogPatience) rotated_.reset();
  open_if_replaced();
  const bool more_rotated = rotated_ && rotated_->read(sink);
  return (current_ && current_->read(sink)) || more_rotated;
}

}  // namespace bacos::swift
