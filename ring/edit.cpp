#include "ring/edit.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "ring/check.h"
#include "ring/naming.h"

namespace bacos::ring {
namespace {

void require_valid_weight(double weight) {
  if (!is_valid_weight(weight)) {
    throw InputError(fmt::format("the weight {} is neither 0 nor from 1e-30 to 1e30", weight));
  }
}

bool is_being_removed(const Builder& builder, DeviceId id) {
  return std::ranges::find(builder.removed_devices, id) != builder.removed_devices.end();
}

Device& device_to_edit(Builder& builder, DeviceId id) {
  refuse_if_frozen(builder);
  if (id < builder.devices.size()) {
    if (auto& device = builder.devices[id]) return *device;
  }
  throw InputError(fmt::format("there is no device d{}", id));
}

void note_device_change(Builder& builder) {
  builder.devices_changed = true;
  ++builder.version;
}

}  // namespace

Builder create_builder(int part_power, double replicas, int min_part_hours) {
  if (const auto fault = size_fault(part_power, replicas)) throw InputError(*fault);
  Builder builder;
  builder.part_power = part_power;
  builder.replicas = replicas;
  set_min_part_hours(builder, min_part_hours);
  builder.hours_since_move.resize(builder.partition_count());
  return builder;
}

DeviceId add_device(Builder& builder, Device device) {
  refuse_if_frozen(builder);
  require_valid_weight(device.weight);
  const std::string host = canonical_host(device.ip);
  for (const auto& other : builder.devices) {
    if (other && other->port == device.port && other->device == device.device &&
        canonical_host(other->ip) == host) {
      throw Refusal(fmt::format("the disk is already in the ring, as {}", device_name(*other)));
    }
  }
  const auto hole = std::ranges::find_if(builder.devices, [](const auto& slot) { return !slot; });
  const auto id = static_cast<std::size_t>(hole - builder.devices.begin());
  if (id >= kNoDevice) throw Refusal(fmt::format("a ring holds at most {} devices", kNoDevice));

  device.id = static_cast<DeviceId>(id);
  if (device.replication_ip.empty()) device.replication_ip = device.ip;
  if (device.replication_port == 0) device.replication_port = device.port;
  if (id == builder.devices.size()) builder.devices.emplace_back();
  builder.devices[id] = std::move(device);
  note_device_change(builder);
  return static_cast<DeviceId>(id);
}

void set_weight(Builder& builder, DeviceId id, double weight) {
  Device& device = device_to_edit(builder, id);
  require_valid_weight(weight);
  if (is_being_removed(builder, id)) {
    throw Refusal(fmt::format("{} is marked for removal", device_name(device)));
  }
  device.weight = weight;
  note_device_change(builder);
}

void remove_device(Builder& builder, DeviceId id) {
  Device& device = device_to_edit(builder, id);
  if (is_being_removed(builder, id)) return;
  device.weight = 0;
  builder.removed_devices.push_back(id);
  note_device_change(builder);
}

void set_overload(Builder& builder, double overload) {
  refuse_if_frozen(builder);
  if (!std::isfinite(overload) || overload < 0) {
    throw InputError(fmt::format("the overload {} is not 0 or more", overload));
  }
  builder.overload = overload;
}

void set_replicas(Builder& builder, double replicas) {
  refuse_if_frozen(builder);
  if (const auto fault = size_fault(builder.part_power, replicas)) throw InputError(*fault);
  if (replicas != builder.replicas) builder.devices_changed = true;
  builder.replicas = replicas;
}

void set_min_part_hours(Builder& builder, int hours) {
  refuse_if_frozen(builder);
  if (hours < 0 || hours > kOldestAgeHours) {
    throw InputError(fmt::format("min_part_hours is {}, not from 0 to {}", hours, kOldestAgeHours));
  }
  builder.min_part_hours = hours;
}

Ring to_ring(const Builder& builder) {
  Ring ring = static_cast<const Ring&>(builder);
  ring.replicas = std::ldexp(static_cast<double>(entry_count(ring.table)), -ring.part_power);
  return ring;
}

Builder recover_builder(Ring ring, int min_part_hours, std::int64_t now_s) {
  Builder builder = create_builder(ring.part_power, ring.replicas, min_part_hours);
  static_cast<Ring&>(builder) = std::move(ring);
  builder.move_epoch_s = now_s;
  return builder;
}

void age_move_clock(Builder& builder, std::int64_t now_s) {
  const std::int64_t elapsed = (now_s - builder.move_epoch_s) / kSecondsPerHour;
  if (elapsed <= 0) return;
  const auto hours = static_cast<int>(std::min<std::int64_t>(elapsed, kOldestAgeHours));
  for (std::uint8_t& age : builder.hours_since_move) {
    age = static_cast<std::uint8_t>(std::min(age + hours, kOldestAgeHours));
  }
  builder.move_epoch_s = now_s;
}

std::int64_t seconds_until_all_may_move(const Builder& builder, std::int64_t now_s) {
  const int hours = builder.min_part_hours - std::ranges::min(builder.hours_since_move);
  if (hours <= 0) return 0;
  return std::max<std::int64_t>(builder.move_epoch_s + hours * kSecondsPerHour - now_s, 0);
}

void pretend_min_part_hours_passed(Builder& builder) {
  refuse_if_frozen(builder);
  std::ranges::fill(builder.hours_since_move, kOldestAgeHours);
  builder.move_epoch_s = 0;
}

}  // namespace bacos::ring
