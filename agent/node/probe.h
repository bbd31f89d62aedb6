// Times a read on one disk, again and again. See ProbeCounters for why.
#pragma once

#include <chrono>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <string>
#include <thread>

#include "agent/node/disks.h"

namespace bacos::agent {

// Has a thread of its own, so that a hung disk delays no other. Leaves one small file,
// .bacos-probe, at the top of the disk. Thread-safe. `disks` must outlive it.
class DiskProbe {
 public:
  DiskProbe(const AgentDisks& disks, std::string name, std::chrono::duration<double> interval);

  // None until the probe's file could be opened or made.
  std::optional<ProbeCounters> counters() const;

 private:
  using Clock = std::chrono::steady_clock;

  void run(const std::stop_token& stop);
  void probe_once();

  const AgentDisks& disks_;
  const std::string name_;
  const std::chrono::duration<double> interval_;
  mutable std::mutex mutex_;
  std::condition_variable_any stopping_;
  std::optional<ProbeCounters> counters_;
  std::optional<Clock::time_point> pending_since_;
  std::jthread thread_;  // last, so that it stops first
};

}  // namespace bacos::agent
