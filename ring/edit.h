// Changes to a builder. Pure: time is an argument. A function that throws has changed nothing.
// Edits throw on a frozen builder (see why_frozen) and on values out of range.
#pragma once

#include <cstdint>

#include "ring/ring.h"

namespace bacos::ring {

inline constexpr std::int64_t kSecondsPerHour = 3600;
// A partition's age is one byte, so a longer min_part_hours never passes.
inline constexpr int kOldestAgeHours = 255;

// An empty builder. It gets its id when it is first saved.
Builder create_builder(int part_power, double replicas, int min_part_hours);

// Takes the lowest free id, whatever device.id says. Replication address and port default to the
// ordinary ones. Throws if a device has the same address, port and name.
DeviceId add_device(Builder& builder, Device device);

void set_weight(Builder& builder, DeviceId id, double weight);

// For a dead disk: the next rebalance reassigns all its replicas at once. Drain a live disk with
// a weight of 0 first.
void remove_device(Builder& builder, DeviceId id);

void set_overload(Builder& builder, double overload);
void set_replicas(Builder& builder, double replicas);
void set_min_part_hours(Builder& builder, int hours);

// The ring that the builder publishes.
Ring to_ring(const Builder& builder);

// A builder for a ring whose own was lost. Every partition counts as moved at `now_s`.
Builder recover_builder(Ring ring, int min_part_hours, std::int64_t now_s);

// Adds the whole hours since the builder's epoch to every partition's age, as Swift does at the
// start of a rebalance. Call it before may_move and record_move.
void age_move_clock(Builder& builder, std::int64_t now_s);

inline bool may_move(const Builder& builder, Partition partition) {
  return builder.hours_since_move[partition] >= builder.min_part_hours;
}

inline void record_move(Builder& builder, Partition partition) {
  builder.hours_since_move[partition] = 0;
}

// How long until every partition may move again; 0 if all may move now.
std::int64_t seconds_until_all_may_move(const Builder& builder, std::int64_t now_s);

void pretend_min_part_hours_passed(Builder& builder);

}  // namespace bacos::ring
