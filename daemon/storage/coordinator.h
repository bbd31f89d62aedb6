// Leader election, and what daemons share. Every write of the leader's is conditional on its still
// leading, so nothing here depends on a clock.
#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "classifier/workload.h"
#include "daemon/state/state.h"
#include "daemon/storage/shared_store.h"

namespace bacos::daemon {

struct Leadership {
  std::string leader_name;  // empty if nobody is known to lead
  std::int64_t term = 0;    // 0 unless this daemon leads; differs each time that it wins
  std::string problem;      // why the shared store could not be asked

  bool leads() const { return term != 0; }
};

// Without a shared store the daemon is alone: it always leads, and shares nothing. Used from one
// thread, except keep_lease().
class Coordinator {
 public:
  // `shared` may be null, and must outlive the coordinator.
  Coordinator(SharedStore* shared, const EtcdConfig& config, std::string name);

  bool has_peers() const { return shared_ != nullptr; }
  // Unless it `stands`, this daemon only learns who leads.
  Leadership campaign(bool stands = true);
  // Call several times per lease. Neither throws.
  void keep_lease();
  void resign();

  // The shared state, if there is one and it is not the one last fetched or shared.
  std::optional<State> fetch_changed_state();
  // Makes the next fetch give the state even if it is unchanged.
  void forget_state() { known_state_.clear(); }
  // Nothing without a shared store.
  std::optional<std::string> fetch_blob(const BlobId& id);
  // Throws Refusal unless this daemon leads and has seen the latest state.
  void share_state(const State& state);

  // Adds what the other daemons' proxies served since the last call.
  classifier::TrafficTotals sum_traffic(const classifier::TrafficTotals& own);

  // Call in each cycle while leading. Drops the shared store's history that is over an hour old.
  void bound_history(double steady_s);

  // What the leader is waiting for, so that any daemon can answer a read. Neither throws.
  void share_report(const std::string& report);
  std::optional<std::string> fetch_report();

 private:
  std::optional<SharedStore::Entry> read(const std::string& name);
  std::int64_t write_as_leader(std::vector<SharedStore::Guard> guards,
                               const std::vector<SharedStore::Write>& writes);
  void upload_blob(const BlobId& id, const std::string& bytes,
                   const std::set<std::string>& present_keys);

  SharedStore* shared_;
  std::string prefix_;
  std::string name_;
  int lease_seconds_;
  std::atomic<std::int64_t> lease_ = 0;
  std::int64_t term_ = 0;            // the leader key's revision
  std::int64_t state_revision_ = 0;  // of the key that names the state
  BlobId known_state_;
  std::string shared_report_;
  std::int64_t last_revision_ = 0;  // of the store, when this daemon last wrote its traffic
  std::int64_t marked_revision_ = 0;
  double marked_s_ = 0;
  std::int64_t traffic_lease_ = 0;
  classifier::TrafficTotals own_traffic_;                          // under that lease
  std::map<std::string, classifier::TrafficTotals> peer_traffic_;  // by key, as last read
};

}  // namespace bacos::daemon
