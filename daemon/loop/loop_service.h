// Runs a controller on a thread, and queues commands for it.
#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>

#include "daemon/loop/controller.h"
#include "daemon/loop/service.h"

namespace bacos::daemon {

class LoopService : public Service {
 public:
  // The controller must outlive the service. `before_cycle` runs on the loop's thread, and gives
  // the seconds until the next cycle: a simulation passes its own time there.
  explicit LoopService(Controller& controller, std::function<double()> before_cycle = {});
  ~LoopService() override;

  std::shared_ptr<const Snapshot> snapshot() const override;
  std::int64_t submit(Command command) override;
  std::optional<Job> job(std::int64_t id, std::chrono::milliseconds patience) const override;
  std::vector<AuditEntry> audit(std::size_t limit,
                                std::optional<std::int64_t> before_id) const override;
  double snapshot_age_seconds() const override;
  bool alive() const override;
  void reconfigure(const Config& config) override;

 private:
  using SteadyTime = std::chrono::steady_clock::time_point;

  void run(const std::stop_token& stop);
  void renew_lease(const std::stop_token& stop, std::chrono::milliseconds interval);
  void hand_over_requests();
  void finish_jobs(const std::vector<Reply>& replies);
  void wake();

  Controller& controller_;
  std::function<double()> before_cycle_;
  mutable std::mutex mutex_;  // guards all below
  mutable std::condition_variable_any changed_;
  std::shared_ptr<const Snapshot> snapshot_;
  SteadyTime cycle_ended_ = std::chrono::steady_clock::now();
  std::deque<Job> jobs_;
  std::int64_t last_job_id_;
  std::optional<Config> new_config_;
  bool woken_ = false;
  SteadyTime last_progress_ = std::chrono::steady_clock::now();  // while a cycle is under way
  bool is_idle_ = false;
  std::jthread renewals_;
  std::jthread loop_;
};

}  // namespace bacos::daemon
