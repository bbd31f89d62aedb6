// A ring being rearranged, one admissible move at a time.
#pragma once

#include <cstdint>
#include <random>
#include <stop_token>

#include "planner/rules/safety.h"

namespace bacos::planner {

// Holds references to the original ring and the rules. Copy it to try something out.
class Draft {
 public:
  // `room` is the replicas that each device may gain.
  Draft(const ring::Ring& original, const DomainRules& rules, Counts room, std::stop_token stop);

  const ring::Ring& ring() const { return ring_; }
  const DomainRules& rules() const { return *rules_; }
  // For all work on the draft.
  const std::stop_token& stop() const { return stop_; }
  const Counts& counts() const { return counts_; }
  // What is left of each device's room.
  const Counts& room() const { return room_; }
  Replicas replicas(ring::Partition partition) const { return {ring_.table, partition}; }
  int moves_in(ring::Partition partition) const { return moves_[partition]; }

  // Whether the device holds or held the partition. A return could need a detour: two fragments
  // cannot trade places directly.
  bool has_held(ring::Partition partition, DeviceId device) const;
  // Whether the move is harmless, and the device has space for a replica in passing.
  bool may_pass(ring::Partition partition, std::size_t row, DeviceId device,
                bool harm_allowed = false) const;
  void move(ring::Partition partition, std::size_t row, DeviceId device);

  // Below `bound`, the same on every run and platform.
  std::size_t random(std::size_t bound) { return random_() % bound; }

 private:
  const ring::Table* original_;
  const DomainRules* rules_;
  ring::Ring ring_;
  Counts counts_;
  Counts room_;
  Counts passes_left_;
  std::vector<std::uint8_t> moves_;
  std::stop_token stop_;
  std::mt19937_64 random_;  // NOLINT(cert-msc32-c,cert-msc51-cpp): plans must repeat
};

// Takes every replica off the dead devices, to where it restores the most domains and then to where
// the weights want it most.
void evacuate_dead(Draft& draft);

// Moves replicas until each device holds its quota, or no admissible move comes closer. Where there
// is a choice, devices of high `attraction` are spread over different partitions.
void meet_quotas(Draft& draft, const Counts& quotas, const std::vector<double>& attraction,
                 bool allow_dispersion_loss);

// Swaps replicas, so that no count changes, until read weights can bring every disk's seconds per
// request down to `goal_load` or no swap helps.
void pair_replicas(Draft& draft, const Conditions& conditions, double goal_load);

}  // namespace bacos::planner
