// A daemon whose state and answers the test dictates.
#pragma once

#include <atomic>
#include <mutex>

#include "daemon/loop/service.h"

namespace bacos::api {

inline constexpr const char* kAwkwardName = "<b>\"sd\\c\"\n=1+1";

// Two servers, a proposal for policy 0, and a rollout of policy 1 that is half through step two.
inline daemon::Snapshot example_snapshot() {
  daemon::Snapshot snapshot = {.time_s = 2000,
                               .cycles = 9,
                               .daemon_name = "one",
                               .leader_name = "one",
                               .is_leader = true,
                               .strategy = "model",
                               .max_fill = 0.85};
  snapshot.classes = {{"slow", 0}, {"fast", 500}};
  snapshot.nodes = {{"127.0.0.1", false, true, true},
                    {"127.0.0.2", false, false, false, "refused"}};
  snapshot.disks = {{.key = {"127.0.0.1", "sda"},
                     .class_name = "slow",
                     .mounted = true,
                     .capacity_bytes = 400,
                     .used_bytes = 100,
                     .utilisation = 0.9,
                     .state = daemon::DiskState::kActive,
                     .rings = {{.port = 6200, .weight = 4, .replicas = 12}}},
                    {.key = {"127.0.0.1", "sdb"},
                     .class_name = "fast",
                     .mounted = true,
                     .capacity_bytes = 200,
                     .used_bytes = 100,
                     .utilisation = 0.1,
                     .state = daemon::DiskState::kDraining},
                    {.key = {"127.0.0.2", kAwkwardName}, .state = daemon::DiskState::kActive}};
  auto plan = std::make_shared<planner::PlanSummary>();
  plan->before.prediction.requests_per_second = 26;
  plan->after.prediction.requests_per_second = 97;
  const daemon::Rollout rollout = {.id = 8,

                                   .total_moves = 400,
                                   .steps = {{.moves = 100, .arrived_s = 1500}, {.moves = 100}}};
  snapshot.policies = {{.name = "gold", .proposal = daemon::ProposalView{{.id = 7}, plan}},
                       {.ring = swift::RingId::of_policy(1),
                        .name = "ec",
                        .rollouts = {rollout},
                        .gate = daemon::Gate{daemon::GateKind::kArrival, "50 replicas"},
                        .replicas_in_flight = 50}};
  return snapshot;
}

class ScriptedService : public daemon::Service {
 public:
  void show(daemon::Snapshot snapshot) {
    const std::lock_guard lock(mutex_);
    snapshot_ = std::make_shared<daemon::Snapshot>(std::move(snapshot));
  }
  // The phase of every job from now on.
  void answer(daemon::JobPhase phase) { phase_ = phase; }
  void hang() { alive_ = false; }
  std::vector<daemon::Command> commands() const {
    const std::lock_guard lock(mutex_);
    return commands_;
  }

  std::shared_ptr<const daemon::Snapshot> snapshot() const override {
    const std::lock_guard lock(mutex_);
    return snapshot_;
  }
  std::int64_t submit(daemon::Command command) override {
    const std::lock_guard lock(mutex_);
    commands_.push_back(std::move(command));
    return std::ssize(commands_);
  }
  std::optional<daemon::Job> job(std::int64_t id, std::chrono::milliseconds) const override {
    if (id > std::ssize(commands())) return std::nullopt;
    return daemon::Job{id, commands().at(id - 1), phase_, {"the cause", 8}};
  }
  std::vector<daemon::AuditEntry> audit(std::size_t limit,
                                        std::optional<std::int64_t> before_id) const override {
    return {limit, {.id = before_id.value_or(100) - 1}};
  }
  bool alive() const override { return alive_; }
  void reconfigure(const daemon::Config&) override {}

 private:
  mutable std::mutex mutex_;
  std::shared_ptr<const daemon::Snapshot> snapshot_ =
      std::make_shared<daemon::Snapshot>(example_snapshot());
  std::vector<daemon::Command> commands_;
  std::atomic<daemon::JobPhase> phase_ = daemon::JobPhase::kDone;
  std::atomic<bool> alive_ = true;
};

}  // namespace bacos::api
