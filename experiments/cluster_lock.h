// Keeps every daemon from changing rings while experiments do.
#pragma once

#include <memory>
#include <thread>

#include "base/files.h"
#include "daemon/storage/coordinator.h"

namespace bacos::experiments {

// It holds this machine's state folder and, if there is an etcd, the leadership.
class ClusterLock {
 public:
  // Throws Refusal if a daemon here is running or one elsewhere leads, and Error if etcd is silent.
  explicit ClusterLock(const daemon::Config& config);
  ~ClusterLock();

 private:
  FileLock folder_;
  std::unique_ptr<daemon::SharedStore> etcd_;
  daemon::Coordinator coordinator_;
  std::jthread renewals_;
};

}  // namespace bacos::experiments
