#include "base/files.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <system_error>
#include <thread>

#include "base/error.h"

namespace bacos {
namespace {

Path folder_of(const Path& file) {
  return file.has_parent_path() ? file.parent_path() : Path(".");
}

bool write_all(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) bytes.remove_prefix(static_cast<std::size_t>(written));
  }
  return true;
}

bool inherit_permissions(int descriptor, const Path& replaced, unsigned new_file_mode) {
  struct stat old {};
  if (::stat(replaced.c_str(), &old) != 0) return ::fchmod(descriptor, new_file_mode) == 0;
  // Only root may give a file away; a member of the group can still keep that.
  if (::fchown(descriptor, old.st_uid, old.st_gid) != 0) {
    std::ignore = ::fchown(descriptor, static_cast<uid_t>(-1), old.st_gid);
  }
  return ::fchmod(descriptor, old.st_mode & 0777) == 0;
}

// Swift runs as another user than bacos, and cannot start with a ring that it may not read. The
// former owner is taken to be in the file's group.
bool shuts_out_readers(int descriptor, const Path& replaced) {
  struct stat old {};
  struct stat made {};
  if (::stat(replaced.c_str(), &old) != 0 || ::fstat(descriptor, &made) != 0) return false;
  if ((old.st_mode & S_IROTH) != 0) return false;
  const bool group_reads = (old.st_mode & S_IRGRP) != 0;
  return group_reads ? made.st_gid != old.st_gid : made.st_uid != old.st_uid && old.st_uid != 0;
}

}  // namespace

FileDescriptor::~FileDescriptor() {
  if (is_open()) ::close(descriptor_);
}

std::string errno_text() {
  return std::generic_category().message(errno);
}

std::string read_file(const Path& path, std::size_t max_bytes) {
  const auto unreadable = [&] {
    return InputError(fmt::format("{}: cannot read: {}", path.string(), errno_text()));
  };
  const auto too_long = [&] {
    return InputError(
        fmt::format("{}: longer than the limit of {} bytes", path.string(), max_bytes));
  };
  const FileDescriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  struct stat status {};
  if (!file.is_open() || ::fstat(file.get(), &status) != 0) throw unreadable();
  const auto expected_bytes = static_cast<std::size_t>(status.st_size);
  if (S_ISREG(status.st_mode) && expected_bytes > max_bytes) throw too_long();

  std::string bytes(expected_bytes + 1, '\0');
  std::size_t length = 0;
  while (true) {
    if (length == bytes.size()) bytes.resize(length + std::max(length / 2, 4 * kKiB));
    const ssize_t count = ::read(file.get(), bytes.data() + length, bytes.size() - length);
    if (count == 0) break;
    if (count < 0 && errno != EINTR) throw unreadable();
    if (count > 0) length += static_cast<std::size_t>(count);
    if (length > max_bytes) throw too_long();
  }
  bytes.resize(length);
  return bytes;
}

StagedFile::StagedFile(const Path& destination, std::string_view bytes, unsigned new_file_mode)
    : destination_(destination) {
  std::error_code ignored;
  if (std::filesystem::is_symlink(destination, ignored)) {
    if (Path real = std::filesystem::canonical(destination, ignored); !real.empty()) {
      destination_ = std::move(real);
    }
  }
  if (std::filesystem::is_other(destination_, ignored)) {
    throw InputError(fmt::format("{}: cannot write: not a regular file", destination.string()));
  }
  std::string name = folder_of(destination_) / ("." + destination_.filename().string() + ".XXXXXX");
  const FileDescriptor file(::mkostemp(name.data(), O_CLOEXEC));
  if (!file.is_open() || !inherit_permissions(file.get(), destination_, new_file_mode) ||
      !write_all(file.get(), bytes) || ::fsync(file.get()) != 0) {
    const std::string cause = errno_text();
    if (file.is_open()) ::unlink(name.c_str());
    throw Error(fmt::format("{}: cannot write: {}", destination.string(), cause));
  }
  if (shuts_out_readers(file.get(), destination_)) {
    ::unlink(name.c_str());
    throw Error(fmt::format(
        "{}: cannot write: its readers would be shut out, since this user cannot keep its owner or "
        "group; let a group that holds both read it",
        destination.string()));
  }
  temporary_ = name;
}

StagedFile::~StagedFile() {
  if (!temporary_.empty()) ::unlink(temporary_.c_str());
}

void StagedFile::commit() {
  if (::rename(temporary_.c_str(), destination_.c_str()) != 0) {
    throw Error(fmt::format("{}: cannot replace: {}", destination_.string(), errno_text()));
  }
  temporary_.clear();
  const FileDescriptor folder(::open(folder_of(destination_).c_str(), O_RDONLY | O_CLOEXEC));
  // Some file systems cannot sync a folder, and say so with EINVAL.
  if (folder.is_open() && ::fsync(folder.get()) != 0 && errno != EINVAL) {
    throw Error(fmt::format("{}: cannot sync: {}", destination_.string(), errno_text()));
  }
}

void write_file_atomically(const Path& path, std::string_view bytes, unsigned new_file_mode) {
  StagedFile(path, bytes, new_file_mode).commit();
}

FileLock::FileLock(const Path& path, std::chrono::milliseconds patience)
    : file_(::open(path.c_str(), O_RDONLY | O_CREAT | O_CLOEXEC, 0664)) {
  if (!file_.is_open())
    throw Error(fmt::format("{}: cannot lock: {}", path.string(), errno_text()));
  const auto deadline = std::chrono::steady_clock::now() + patience;
  while (::flock(file_.get(), LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK && errno != EINTR) {
      throw Error(fmt::format("{}: cannot lock: {}", path.string(), errno_text()));
    }
    if (std::chrono::steady_clock::now() >= deadline) {
      throw Refusal(fmt::format("{}: another process holds the lock", path.string()));
    }
    std::this_thread::sleep_for(std::chrono::milliseconds(10));
  }
}

TemporaryFolder::TemporaryFolder() {
  std::string name = std::filesystem::temp_directory_path() / "bacos-XXXXXX";
  if (::mkdtemp(name.data()) == nullptr) {
    throw Error(fmt::format("{}: cannot create: {}", name, errno_text()));
  }
  path_ = name;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

}  // namespace bacos
