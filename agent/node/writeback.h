// Keeps a disk from saving up what it receives. rsync leaves its files in memory, and the kernel
// later writes many seconds' worth at once. Reads then wait for seconds, long after the cause.
#pragma once

#include <atomic>
#include <chrono>
#include <string>
#include <thread>

#include "agent/node/disks.h"

namespace bacos::agent {

// Its arguments must outlive it. It holds the disk open only while it writes.
class Writeback {
 public:
  using Deadline = std::atomic<std::chrono::steady_clock::time_point>;

  Writeback(const AgentDisks& disks, std::string disk, const Deadline& deadline);

  const std::string& disk() const { return disk_; }
  // Does not wait, since the disk may hang.
  void stop() { thread_.request_stop(); }
  bool has_ended() const { return has_ended_; }

 private:
  const std::string disk_;
  std::atomic<bool> has_ended_ = false;
  std::jthread thread_;  // last, so that it stops first
};

}  // namespace bacos::agent
