// Turns a run into a command line for Swift, once it has been checked against this node's ring.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "agent/node/config.h"
#include "agent/node/disks.h"
#include "agent/protocol/copies.h"

namespace bacos::agent {

// Not thread-safe. Both must outlive it.
class CopyCommands {
 public:
  CopyCommands(const AgentConfig& config, const AgentDisks& disks)
      : config_(config), disks_(disks) {}

  // `md5` is that of the ring's file now. Throws Error with the cause.
  std::vector<std::string> command_for(const CopyRun& run, const std::string& md5);

 private:
  struct KnownRing {
    std::string md5;
    std::size_t partitions = 0;
    std::set<std::string> disks;
  };

  const KnownRing& ring_for(const CopyRun& run, const std::string& md5);

  const AgentConfig& config_;
  const AgentDisks& disks_;
  std::map<std::string, KnownRing> rings_;
};

// What would keep Swift's object replicator from running as this user.
std::vector<AgentProblem> mover_problems(const AgentConfig& config, const AgentDisks& disks);

}  // namespace bacos::agent
