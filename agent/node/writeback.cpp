#include "agent/node/writeback.h"

#include <fcntl.h>
#include <unistd.h>

#include "base/error.h"

namespace bacos::agent {
namespace {

constexpr std::chrono::milliseconds kWritebackPause{200};

void write_out(const AgentDisks& disks, const std::string& disk) try {
  const FileDescriptor folder(
      ::open(disks.mounted_folder(disk).c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (folder.is_open()) ::syncfs(folder.get());
} catch (const Error&) {
  return;  // unmounted, as the disk's report says
}

}  // namespace

Writeback::Writeback(const AgentDisks& disks, std::string disk, const Deadline& deadline)
    : disk_(std::move(disk)), thread_([this, &disks, &deadline](const std::stop_token& stop) {
        while (!stop.stop_requested() && std::chrono::steady_clock::now() < deadline.load()) {
          write_out(disks, disk_);
          std::this_thread::sleep_for(kWritebackPause);
        }
        write_out(disks, disk_);
        has_ended_ = true;
      }) {}

}  // namespace bacos::agent
