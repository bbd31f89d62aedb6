// Facts, state and memory at one moment: what a decision starts from, and what workers and views
// read. Everything in this folder only reads it.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "daemon/observe/facts.h"
#include "daemon/situation/memory.h"
#include "daemon/state/state.h"

namespace bacos::daemon {

inline constexpr const char* kSelf = "bacos";  // as an actor in the audit log

// The state and the memory have an entry for each configured ring.
struct Situation {
  Facts facts;
  State state;
  Memory memory;

  const Config& config() const { return *facts.config; }
  const Observation& observed() const { return *facts.observed; }
  bool telemetry_fresh() const;
  // It has no believable measurement, or only that of the disk which had its slot before.
  bool needs_measuring(const DiskKey& disk) const;
  // Of all rings, in order. They share disks, so a new one of any changes the room that is left.
  std::vector<BlobId> live_rings() const;
};

// One ring's part of a situation, which must outlive it.
class RingSituation {
 public:
  RingSituation(const Situation& whole, const PolicyConfig& configured)
      : all(whole),
        policy(configured),
        state_(whole.state.rings.at(id())),
        memory_(whole.memory.rings.at(id())) {}

  RingId id() const { return policy.ring(); }
  const Config& config() const { return all.config(); }
  const Moment& now() const { return all.facts.now; }
  const Observation& observed() const { return all.observed(); }
  const RingState& state() const { return state_; }
  const RingMemory& memory() const { return memory_; }

  // Precondition: the builder has been read.
  const StoredBuilder& current() const { return *state_.builder; }
  bool is_dead(const ring::Device& device) const { return all.state.is_dead(key_of(device)); }
  std::set<ring::DeviceId> dead_devices() const;
  // In the window that ends now.
  classifier::TrafficRates traffic() const {
    return id().holds_databases() ? classifier::TrafficRates()
                                  : observed().traffic.recent(id().policy);
  }
  // Null unless the cluster file in force names this ring.
  const planner::DescribedRing* described() const;
  // The configuration's, with what that file says.
  planner::Limits limits() const;
  // Why the builder on disk must be left alone, if it must.
  std::optional<std::string> why_untouchable() const;
  bool is_waiting(const Backoff& backoff) const {
    return backoff.revision == memory_.revision && now().steady_s < backoff.until_s;
  }
  Backoff backoff(double seconds) const { return {now().steady_s + seconds, memory_.revision}; }

  const Situation& all;
  const PolicyConfig& policy;

 private:
  const RingState& state_;
  const RingMemory& memory_;
};

// The rings whose builder has been read.
std::vector<RingSituation> known_rings(const Situation& all);
// The object rings among them.
std::vector<RingSituation> balanced_rings(const Situation& all);

}  // namespace bacos::daemon
