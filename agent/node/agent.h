// The daemon's helper on a storage node or a proxy. agent/node/routes.h serves it.
#pragma once

#include <chrono>
#include <map>
#include <mutex>
#include <string>

#include "agent/node/config.h"
#include "agent/node/disks.h"
#include "agent/node/installer.h"
#include "agent/node/jobs.h"
#include "agent/node/mover.h"
#include "agent/node/probe.h"
#include "swift/telemetry/routing_watch.h"

namespace bacos::agent {

// Thread-safe, as are its parts.
class Agent {
 public:
  explicit Agent(AgentConfig config);

  // Also starts probing each disk that it sees mounted for the first time.
  AgentStatus status();
  AgentChecks checks() const;
  // Throws InputError unless this host's proxy has live routing, or its shadow.
  swift::RoutingWindow routing(double seconds);

  AgentInstaller& installer() { return installer_; }
  const AgentDisks& disks() const { return disks_; }
  FioJobs& fio_jobs() { return fio_jobs_; }
  Mover& mover() { return mover_; }

 private:
  const AgentConfig config_;
  const std::string run_id_;
  const std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  const AgentDisks disks_;
  AgentInstaller installer_;
  FioJobs fio_jobs_;
  Mover mover_{config_, disks_, installer_};
  std::mutex probes_mutex_;
  std::map<std::string, DiskProbe> probes_;
  std::mutex routing_mutex_;
  swift::RoutingWatch routing_{config_.routing_state_dir};
};

}  // namespace bacos::agent
