#include "experiments/cluster_lock.h"

#include <fmt/core.h>

#include <chrono>
#include <condition_variable>
#include <mutex>

#include "base/error.h"
#include "daemon/act/live_cluster.h"
#include "experiments/training_rings.h"

namespace bacos::experiments {

ClusterLock::ClusterLock(const daemon::Config& config)
    : folder_(daemon::lock_state_folder(config)),
      etcd_(config.etcd.endpoints.empty() ? nullptr : daemon::connect_etcd(config.etcd)),
      coordinator_(etcd_.get(), config.etcd, "an experiment on " + config.name) {
  const daemon::Leadership leadership = coordinator_.campaign();
  try {
    if (!leadership.problem.empty()) throw Error(leadership.problem);
    if (!leadership.leads()) {
      throw Refusal(fmt::format("{} leads, and may change the rings; stop every daemon first",
                                leadership.leader_name));
    }
    require_no_rollout(coordinator_.fetch_changed_state().value_or(daemon::State()));
  } catch (const Error&) {
    coordinator_.resign();
    throw;
  }
  const std::chrono::milliseconds interval(config.etcd.lease_seconds * 1000 / 4);
  renewals_ = std::jthread([this, interval](const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    while (!std::condition_variable_any().wait_for(lock, stop, interval,
                                                   [&] { return stop.stop_requested(); }))
      coordinator_.keep_lease();
  });
}

ClusterLock::~ClusterLock() {
  renewals_ = {};
  coordinator_.resign();
}

}  // namespace bacos::experiments
