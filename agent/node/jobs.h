// The agent's queue of fio runs.
#pragma once

#include <condition_variable>
#include <list>
#include <mutex>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "agent/node/disks.h"
#include "classifier/fio.h"

namespace bacos::agent {

// Thread-safe. Destruction stops the runs under way. `disks` must outlive it.
class FioJobs {
 public:
  FioJobs(const AgentDisks& disks, int parallel_runs);

  // Gives the disk's unfinished job, if it has one. Throws Refusal for an unmounted disk.
  FioJob start(const std::string& disk, const classifier::FioOptions& options);

  // The newest thousand jobs are kept, until the agent restarts.
  std::optional<FioJob> find(const std::string& id) const;

 private:
  struct Entry {
    FioJob job;
    classifier::FioOptions options;
  };

  void work(const std::stop_token& stop);
  FioJob run(Entry entry, const std::stop_token& stop) const;

  const AgentDisks& disks_;
  mutable std::mutex mutex_;
  std::condition_variable_any queued_;
  std::list<Entry> entries_;           // oldest first
  std::vector<std::jthread> workers_;  // last, so that they stop first
};

}  // namespace bacos::agent
