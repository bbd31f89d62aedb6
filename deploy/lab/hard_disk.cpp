// bacos-lab-disk IMAGE SERVICE_TIME MOUNT_POINT
//
// Shows the file IMAGE at the file MOUNT_POINT, as slowly as a hard disk would serve it. The file
// SERVICE_TIME holds the mean milliseconds of a random read, and may change at any time; 0 is no
// delay. Runs until it is unmounted.
//
// One thread serves one request at a time, as one head does. The rest wait in the kernel, in order
// of arrival, where a loop device on top counts them as its queue.
#define FUSE_USE_VERSION 35

#include <fcntl.h>
#include <fuse_lowlevel.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <charconv>
#include <chrono>
#include <cstdio>
#include <random>
#include <span>
#include <thread>
#include <vector>

namespace {

using Clock = std::chrono::steady_clock;
using Milliseconds = std::chrono::duration<double, std::milli>;

// Swift's small write is about seven requests here, which a real disk would partly combine.
constexpr double kWriteSeekShare = 0.25;
// As on a disk of 150 IOPS and 150 MB/s.
constexpr double kBytesPerServiceTime = 1e6;
// What directly follows a request of this size is a stream, and needs no seek.
constexpr std::size_t kStreamBytes = 64U << 10U;
// This thread wakes late on a busy machine. So much of that is made up on the next request.
constexpr std::chrono::milliseconds kCatchUp{2};
constexpr double kMaxServiceMs = 60'000;

class Head {
 public:
  explicit Head(int service_time_file) : service_time_file_(service_time_file) {}

  // When a request that is taken up now will be done.
  Clock::time_point serve(off_t offset, std::size_t bytes, double seek_share) {
    const double seek = offset == stream_end_ ? 0 : seek_share * seek_spread_(random_);
    stream_end_ = bytes >= kStreamBytes ? offset + static_cast<off_t>(bytes) : -1;
    const Milliseconds cost(service_ms() *
                            (seek + static_cast<double>(bytes) / kBytesPerServiceTime));
    if (const auto now = Clock::now(); now > free_at_ + kCatchUp) free_at_ = now;
    free_at_ += std::chrono::duration_cast<Clock::duration>(cost);
    return free_at_;
  }

 private:
  // The file is empty for a moment while it is rewritten, and the last value then holds.
  double service_ms() {
    std::array<char, 32> text{};
    double value = -1;
    if (const ssize_t size = pread(service_time_file_, text.data(), text.size(), 0); size > 0) {
      std::from_chars(text.data(), text.data() + size, value);
    }
    if (value >= 0 && value <= kMaxServiceMs) service_ms_ = value;
    return service_ms_;
  }

  int service_time_file_;
  double service_ms_ = 0;
  off_t stream_end_ = -1;
  Clock::time_point free_at_;
  std::mt19937 random_{std::random_device()()};
  std::uniform_real_distribution<double> seek_spread_{0.25, 1.75};
};

struct Disk {
  int image;
  Head head;
  std::vector<char> buffer;
};

Disk& disk_of(fuse_req_t request) {
  return *static_cast<Disk*>(fuse_req_userdata(request));
}

void get_attributes(fuse_req_t request, fuse_ino_t /*inode*/, fuse_file_info* /*file*/) {
  constexpr double kValidSeconds = 1e6;  // the size never changes
  struct stat status {};
  fstat(disk_of(request).image, &status);
  fuse_reply_attr(request, &status, kValidSeconds);
}

void open_image(fuse_req_t request, fuse_ino_t /*inode*/, fuse_file_info* file) {
  file->direct_io = 1;
  fuse_reply_open(request, file);
}

void read_image(fuse_req_t request, fuse_ino_t /*inode*/, std::size_t bytes, off_t offset,
                fuse_file_info* /*file*/) {
  Disk& disk = disk_of(request);
  const auto done_at = disk.head.serve(offset, bytes, 1);
  disk.buffer.resize(bytes);
  const ssize_t size = pread(disk.image, disk.buffer.data(), bytes, offset);
  if (size < 0) {
    fuse_reply_err(request, errno);
    return;
  }
  std::this_thread::sleep_until(done_at);
  fuse_reply_buf(request, disk.buffer.data(), static_cast<std::size_t>(size));
}

void write_image(fuse_req_t request, fuse_ino_t /*inode*/, const char* data, std::size_t bytes,
                 off_t offset, fuse_file_info* /*file*/) {
  Disk& disk = disk_of(request);
  const auto done_at = disk.head.serve(offset, bytes, kWriteSeekShare);
  const ssize_t size = pwrite(disk.image, data, bytes, offset);
  if (size < 0) {
    fuse_reply_err(request, errno);
    return;
  }
  std::this_thread::sleep_until(done_at);
  fuse_reply_write(request, static_cast<std::size_t>(size));
}

int open_or_complain(const char* path, int flags) {
  const int file = open(path, flags | O_CLOEXEC);
  if (file < 0) std::perror(path);
  return file;
}

}  // namespace

int main(int count, char** values) {
  const std::span arguments(values, static_cast<std::size_t>(count));
  if (arguments.size() != 4) {
    (void)std::fputs("usage: bacos-lab-disk IMAGE SERVICE_TIME MOUNT_POINT\n", stderr);
    return 2;
  }
  const int image = open_or_complain(arguments[1], O_RDWR);
  const int service_time = open_or_complain(arguments[2], O_RDONLY);
  if (image < 0 || service_time < 0) return 2;
  // A disk waits neither for a processor nor for memory that only its own writes can free.
  setpriority(PRIO_PROCESS, 0, -15);
  prctl(PR_SET_IO_FLUSHER, 1, 0, 0, 0);

  Disk disk{image, Head(service_time), {}};
  // Without fsync the kernel takes every flush as done: the image does not outlive the lab.
  const fuse_lowlevel_ops operations{
      .getattr = get_attributes, .open = open_image, .read = read_image, .write = write_image};
  fuse_args options = FUSE_ARGS_INIT(1, values);
  fuse_session* session = fuse_session_new(&options, &operations, sizeof operations, &disk);
  if (session == nullptr || fuse_session_mount(session, arguments[3]) != 0) return 1;
  const int status = fuse_session_loop(session);
  fuse_session_destroy(session);
  fuse_opt_free_args(&options);
  return status == 0 ? 0 : 1;
}
