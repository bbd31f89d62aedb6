#pragma once

#include <chrono>
#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>
#include <utility>

namespace bacos {

using Path = std::filesystem::path;

constexpr std::size_t kKiB = 1024;
constexpr std::size_t kMiB = 1024 * kKiB;

// Owns a file descriptor; a negative one is "none".
class FileDescriptor {
 public:
  explicit FileDescriptor(int descriptor = -1) : descriptor_(descriptor) {}
  FileDescriptor(FileDescriptor&& other) noexcept
      : descriptor_(std::exchange(other.descriptor_, -1)) {}
  FileDescriptor& operator=(FileDescriptor&& other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    return *this;
  }
  ~FileDescriptor();

  int get() const { return descriptor_; }
  bool is_open() const { return descriptor_ >= 0; }

 private:
  int descriptor_;
};

// The text of the calling thread's errno.
std::string errno_text();

// The whole file, or pipe. Throws InputError if it is unreadable or longer than max_bytes.
std::string read_file(const Path& path, std::size_t max_bytes);

// Bytes written and synced beside their destination, which only commit() replaces. Staging several
// files before committing any keeps a full disk from splitting them. The file keeps the mode and,
// where permitted, the owner of the one it replaces; a symbolic link is followed. Throws Error,
// also if a change of owner or group would leave the file unreadable to those who read it now.
class StagedFile {
 public:
  StagedFile(const Path& destination, std::string_view bytes, unsigned new_file_mode = 0644);
  StagedFile(const StagedFile&) = delete;
  StagedFile& operator=(const StagedFile&) = delete;
  ~StagedFile();

  void commit();

 private:
  Path destination_;
  Path temporary_;
};

// A crash or a full disk leaves the old file or the new one. Throws Error.
void write_file_atomically(const Path& path, std::string_view bytes, unsigned new_file_mode = 0644);

// An exclusive flock on a file, which is created if need be. Throws Refusal after `patience`.
class FileLock {
 public:
  FileLock(const Path& path, std::chrono::milliseconds patience);

 private:
  FileDescriptor file_;
};

// A new private folder under the system's temporary one, removed with all in it.
class TemporaryFolder {
 public:
  TemporaryFolder();
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder();

  const Path& path() const { return path_; }

 private:
  Path path_;
};

}  // namespace bacos
