// Reads what is appended to a log, through renames and truncations.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <string_view>

#include "base/files.h"

namespace bacos::swift {

// Reassembles lines from chunks of any size, in bounded memory: a line is cut at kMaxLineBytes.
class LineSplitter {
 public:
  static constexpr std::size_t kMaxLineBytes = 128 * kKiB;
  using Sink = std::function<void(std::string_view line)>;

  void feed(std::string_view chunk, const Sink& sink);
  // Hands over a last line that lacks its end.
  void finish(const Sink& sink);

 private:
  std::string partial_;
};

// Not thread-safe.
class LogFollower {
 public:
  // Starts at the file's present end, or at the start of a file that appears later.
  explicit LogFollower(Path path);

  // Hands over new, whole lines, a bounded amount of them. Returns whether more are waiting.
  bool read_new_lines(const LineSplitter::Sink& sink);

  // Why the file cannot be read at present, or "".
  const std::string& problem() const { return problem_; }

 private:
  struct OpenLog {
    FileDescriptor file;
    dev_t device = 0;
    ino_t inode = 0;
    off_t offset = 0;
    std::string last_bytes = {};  // those before `offset`: if they change, the file was truncated
    LineSplitter lines = {};

    bool read(const LineSplitter::Sink& sink);
    std::string bytes_before_offset() const;
  };

  void open_if_replaced();

  Path path_;
  std::optional<OpenLog> current_;
  // The logger keeps writing to a renamed file until it is told of the new one.
  std::optional<OpenLog> rotated_;
  std::chrono::steady_clock::time_point rotated_at_;
  bool skip_history_ = true;
  std::string problem_;
};

}  // namespace bacos::swift
