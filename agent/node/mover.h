// Has Swift's own programs copy the partitions that the daemon chooses.
#pragma once

#include <atomic>
#include <chrono>
#include <list>
#include <mutex>
#include <thread>

#include "agent/node/copy_command.h"
#include "agent/node/installer.h"
#include "agent/node/writeback.h"

namespace bacos::agent {

// Thread-safe. Its arguments must outlive it. No run outlives it, nor this process.
class Mover {
 public:
  Mover(const AgentConfig& config, const AgentDisks& disks, AgentInstaller& installer)
      : is_enabled_(config.mover.enabled),
        disks_(disks),
        installer_(installer),
        commands_(config, disks) {}

  // One report for each run. Throws Fenced, Refusal if the mover is off, and InputError for orders
  // past the limits. A run also ends when the fence rises above the one that started it.
  std::vector<CopyReport> follow(const CopyOrders& orders, std::uint64_t fence);

 private:
  using Clock = std::chrono::steady_clock;

  struct Running {
    std::string id;
    std::uint64_t fence = 0;
    std::atomic<double> share = 1;
    std::atomic<double> worked_seconds = 0;
    std::string error;  // may be read once it has ended
    std::atomic<bool> ended = false;
    std::jthread thread;  // last, so that it stops first
  };

  void write_back(std::set<std::string> disks);
  Running& start(const CopyRun& run, std::uint64_t fence);
  void work(Running& running, const std::vector<std::string>& command, const std::stop_token& stop);

  const bool is_enabled_;
  const AgentDisks& disks_;
  AgentInstaller& installer_;
  Writeback::Deadline lease_end_;
  std::mutex mutex_;  // guards all below
  CopyCommands commands_;
  std::list<Running> running_;
  std::list<Writeback> writebacks_;
};

}  // namespace bacos::agent
