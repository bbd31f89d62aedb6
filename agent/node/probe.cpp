#include "agent/node/probe.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>

#include "base/error.h"

namespace bacos::agent {
namespace {

constexpr ssize_t kProbeBytes = 4096;

struct alignas(kProbeBytes) ProbeBlock {
  std::array<char, kProbeBytes> bytes{};
};

// Not open if the file can be neither read nor made.
FileDescriptor open_probe_file(const Path& disk) {
  const Path path = disk / ".bacos-probe";
  constexpr int kFlags = O_DIRECT | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC;
  FileDescriptor file(::open(path.c_str(), O_RDONLY | kFlags));
  struct stat status {};
  if (file.is_open() && ::fstat(file.get(), &status) == 0 && status.st_size == kProbeBytes) {
    return file;
  }
  ::unlink(path.c_str());
  file = FileDescriptor(::open(path.c_str(), O_RDWR | O_CREAT | O_EXCL | kFlags, 0644));
  ProbeBlock block;
  block.bytes.fill('b');  // zeros might be stored as a hole
  const bool written =
      file.is_open() && ::pwrite(file.get(), &block, kProbeBytes, 0) == kProbeBytes;
  return written ? std::move(file) : FileDescriptor();
}

}  // namespace

DiskProbe::DiskProbe(const AgentDisks& disks, std::string name,
                     std::chrono::duration<double> interval)
    : disks_(disks),
      name_(std::move(name)),
      interval_(interval),
      thread_([this](const std::stop_token& stop) { run(stop); }) {}

std::optional<ProbeCounters> DiskProbe::counters() const {
  const std::scoped_lock lock(mutex_);
  std::optional<ProbeCounters> counters = counters_;
  if (counters && pending_since_) {
    counters->pending_seconds =
        std::chrono::duration<double>(Clock::now() - *pending_since_).count();
  }
  return counters;
}

void DiskProbe::run(const std::stop_token& stop) {
  while (!stop.stop_requested()) {
    probe_once();
    std::unique_lock lock(mutex_);
    pending_since_.reset();
    stopping_.wait_for(lock, stop, interval_, [] { return false; });
  }
}

void DiskProbe::probe_once() {
  std::unique_lock lock(mutex_);
  pending_since_ = Clock::now();
  lock.unlock();
  FileDescriptor file;
  try {
    file = open_probe_file(disks_.mounted_folder(name_));
  } catch (const Error&) {
    return;  // unmounted, as the disk's report says
  }
  ProbeBlock block;
  const Clock::time_point started = Clock::now();
  const bool read = file.is_open() && ::pread(file.get(), &block, kProbeBytes, 0) == kProbeBytes;
  const std::chrono::duration<double> took = Clock::now() - started;

  lock.lock();
  if (file.is_open() && !counters_) counters_.emplace();
  if (!counters_) return;
  if (read) {
    ++counters_->count;
    counters_->last_seconds = took.count();
    counters_->total_seconds += took.count();
  } else {
    ++counters_->failures;
  }
}

}  // namespace bacos::agent
