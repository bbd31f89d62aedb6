// The control loop: observe, decide, record, act. It has no thread and no sleep of its own, so the
// same code runs against Swift and against a simulation.
#pragma once

#include <map>
#include <memory>
#include <string>

#include "daemon/decide/context.h"
#include "daemon/state/command.h"
#include "daemon/storage/coordinator.h"

namespace bacos::daemon {

// Used from one thread, except keep_lease().
class Controller {
 public:
  // `shared` is null for a single daemon. All must outlive the controller.
  Controller(Config config, const Clock& clock, Cluster& cluster, Store& store,
             SharedStore* shared);

  // A failure becomes an alert, and the next cycle starts again from the committed state.
  void run_cycle();
  // Throws as carry_out() does, and Refusal if this daemon does not lead.
  CommandResult execute(const Command& command);
  void reconfigure(const Config& config);

  std::shared_ptr<const Snapshot> snapshot() const { return snapshot_; }
  const Config& config() const { return config_; }
  const Store& store() const { return store_; }
  void keep_lease() { coordinator_.keep_lease(); }
  void resign() { coordinator_.resign(); }

 private:
  Context context();
  void catch_up();
  void observe();
  void lead();
  void raise_fence();
  void measure_new_disks();
  void share_measurements();
  void for_each_policy(void (*work)(const PolicyContext&));
  void take_snapshot();

  Config config_;
  const Clock& clock_;
  Cluster& cluster_;
  Store& store_;
  Coordinator coordinator_;
  Ledger ledger_;
  Observer observer_;
  std::map<int, PolicyMemory> memories_;
  Leadership leadership_;
  std::int64_t remembered_term_ = 0;  // that the memories are of
  std::int64_t fenced_term_ = 0;
  std::uint64_t own_fence_ = 0;
  std::int64_t shared_knowledge_version_ = -1;
  std::int64_t cycles_ = 0;
  int failed_cycles_ = 0;  // in a row
  std::string failure_;
  std::shared_ptr<const Snapshot> snapshot_ = std::make_shared<Snapshot>();
};

}  // namespace bacos::daemon
