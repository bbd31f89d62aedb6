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
  Draft(const ring::Ring& original, const DomainRules& rules, Counts room, std::stop_token stop,
        std::int64_t max_moves = Space::kNoLimit);

  const ring::Ring& ring() const { return ring_; }
  const DomainRules& rules() const { return *rules_; }
  const Evenness& evenness() const { return evenness_; }
  bool may_move(std::int64_t replicas) const { return moves_left_ >= replicas; }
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
  // Whether the move is harmless and even, and the device has space for a replica in passing.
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
  Evenness evenness_;
  std::int64_t moves_left_;
  Counts room_;
  Counts passes_left_;
  std::vector<std::uint8_t> moves_;
  std::stop_token stop_;
  std::mt19937_64 random_;  // NOLINT(cert-msc32-c,cert-msc51-cpp): plans must repeat
};

// Takes every replica off the dead devices, to where it restores the most domains and then to the
// device that is furthest below its goal.
void evacuate_dead(Draft& draft, const std::vector<double>& goals);

// Takes replicas off devices whose quota is 0, where a harmless move can, in the same way.
void finish_drains(Draft& draft, const Counts& quotas, const std::vector<double>& goals);

struct QuotaOptions {
  // By device id. Where there is a choice, attractive devices are spread over the partitions.
  std::vector<double> attraction;
  bool allow_dispersion_loss = false;
  // A partition that loses its most attractive device gets one like it, where the quotas allow.
  bool keep_pairs = false;
  // Up to this many replicas are left where they are, rather than passed through a third device.
  std::int64_t negligible = 0;
};

// Moves replicas until each device holds its quota, or no admissible move comes closer. An even
// table stays even.
void meet_quotas(Draft& draft, const Counts& quotas, const QuotaOptions& options);

// Swaps replicas, so that no count changes, until read weights can bring every disk's seconds per
// request down to `goal_load` or no swap helps. Returns those of the busiest disk.
double pair_replicas(Draft& draft, const Conditions& conditions, double goal_load);

}  // namespace bacos::planner
