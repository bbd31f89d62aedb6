#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "base/json.h"
#include "ring/check.h"
#include "ring/domains.h"
#include "ring/formats/device_json.h"
#include "ring/formats/fields.h"
#include "ring/formats/format.h"
#include "ring/formats/pickle_writer.h"
#include "ring/formats/pickled_dict.h"
#include "ring/metrics.h"
#include "ring/shares.h"

namespace bacos::ring {
namespace {

constexpr std::int64_t kLargestCounter = std::int64_t{1} << 40;

void read_builder_settings(const Fields& fields, Builder& builder) {
  builder.part_power = static_cast<int>(fields.integer("part_power", 0, 32));
  builder.replicas = fields.number("replicas");
  if (const auto fault = size_fault(builder.part_power, builder.replicas)) throw InputError(*fault);
  const auto partitions = static_cast<std::int64_t>(builder.partition_count());
  if (fields.integer("parts", 0, kLargestCounter) != partitions) {
    fields.fail("parts", "does not match part_power");
  }
  read_version_fields(fields, builder);
  builder.min_part_hours = static_cast<int>(fields.integer("min_part_hours", 0, 1 << 30));
  builder.overload = fields.number("overload", 0);
  builder.id = fields.text("id", "");
  builder.devices_changed = fields.has("devs_changed") && fields.value("devs_changed") != false &&
                            fields.value("devs_changed") != 0;
  const double epoch_s = fields.number("_last_part_moves_epoch", 0);
  if (std::abs(epoch_s) > kLargestCounter) fields.fail("_last_part_moves_epoch", "is not a time");
  builder.move_epoch_s = static_cast<std::int64_t>(epoch_s);
  builder.gather_start = fields.integer("_last_part_gather_start", 0, kLargestCounter, 0);
}

void read_removed_devices(const Fields& fields, Builder& builder) {
  if (!fields.has("_remove_devs")) return;
  if (!fields.value("_remove_devs").is_array()) fields.fail("_remove_devs", "is not a list");
  std::vector<bool> listed(kNoDevice);
  for (const Json& keys : fields.value("_remove_devs")) {
    const auto id =
        static_cast<DeviceId>(Fields(keys, "a removed device").integer("id", 0, kNoDevice - 1));
    if (!listed[id]) builder.removed_devices.push_back(id);
    listed[id] = true;
  }
}

void read_move_times(PickledDict& pickled, Builder& builder) {
  const std::optional<Row> hours = pickled.take_row("_last_part_moves");
  if (!hours) {
    builder.hours_since_move.resize(builder.partition_count());
    return;
  }
  builder.hours_since_move.resize(hours->size());
  std::ranges::transform(*hours, builder.hours_since_move.begin(), [](std::uint16_t age) {
    return static_cast<std::uint8_t>(std::min<std::uint16_t>(age, 255));
  });
}

struct BuilderFile {
  Builder builder;
  std::vector<double> stated_counts;  // each device's `parts`
};

BuilderFile read_builder_file(std::string_view bytes) {
  if (!bytes.starts_with('\x80')) reject_foreign_file(bytes, "a builder");
  PickledDict pickled(bytes);
  const Json document =
      pickled.to_json({"part_power", "next_part_power", "replicas", "min_part_hours", "parts",
                       "devs", "devs_changed", "version", "overload", "id", "_remove_devs",
                       "_last_part_moves_epoch", "_last_part_gather_start"});
  const Fields fields(document, "the builder");
  BuilderFile file;
  Builder& builder = file.builder;
  read_builder_settings(fields, builder);
  builder.devices = devices_from_json(fields.value("devs"));
  for (const Json& keys : fields.value("devs")) {
    file.stated_counts.push_back(keys.is_null() ? 0 : Fields(keys, "a device").number("parts", 0));
  }
  read_removed_devices(fields, builder);
  read_move_times(pickled, builder);
  builder.table = pickled.take_table("_replica2part2dev");
  // Swift keeps an empty row for a fraction of a replica that comes to less than one partition.
  if (!builder.table.empty() && builder.table.back().empty() &&
      static_cast<double>(builder.table.size()) > builder.replicas) {
    builder.table.pop_back();
  }
  return file;
}

// faults() cannot know whether a table that differs from the replica count awaits a rebalance.
// A file can: Swift sets devs_changed whenever it does.
std::vector<std::string> faults_of_saved(const Builder& builder) {
  std::vector<std::string> found = faults(builder);
  const auto expected = static_cast<std::size_t>(std::ldexp(builder.replicas, builder.part_power));
  const std::size_t entries = entry_count(builder.table);
  if (found.empty() && !builder.devices_changed && entries > 0 && entries < expected) {
    found.push_back(fmt::format("the table is short: {} entries, but {} replicas need {}", entries,
                                builder.replicas, expected));
  }
  return found;
}

void write_device_keys(const Device& device, PickleWriter& out) {
  out.shared_text("id").integer(device.id);
  out.shared_text("region").integer(device.region);
  out.shared_text("zone").integer(device.zone);
  out.shared_text("ip").shared_text(device.ip);
  out.shared_text("port").integer(device.port);
  out.shared_text("replication_ip").shared_text(device.replication_ip);
  out.shared_text("replication_port").integer(device.replication_port);
  out.shared_text("device").text(device.device);
  out.shared_text("weight").real(device.weight);
  out.shared_text("meta").text(device.meta);
  for (const auto& [key, value] : device.extras) out.shared_text(key).json(parse_json(value, key));
}

void write_builder_devices(const Builder& builder, const Domains& domains, PickleWriter& out) {
  const std::vector<std::size_t> counts = replica_counts(builder);
  const std::vector<double> targets = has_enough_devices(domains, builder.replicas)
                                          ? target_counts(builder)
                                          : std::vector<double>(counts.size());
  // Swift expects the removed devices to be the very dicts of the device list.
  std::map<std::size_t, std::uint32_t> removed_slots;
  for (const DeviceId id : builder.removed_devices) removed_slots[id] = 0;

  out.shared_text("devs").open_list();
  for (std::size_t id = 0; id < builder.devices.size(); ++id) {
    const Device* device = builder.find_device(id);
    if (device == nullptr) {
      out.none();
      removed_slots.erase(id);
      continue;
    }
    const auto count = static_cast<std::int64_t>(counts[id]);
    out.open_dict();
    write_device_keys(*device, out);
    out.shared_text("parts").integer(count);
    out.shared_text("parts_wanted").integer(std::llround(targets[id]) - count);
    out.close_dict();
    if (removed_slots.contains(id)) removed_slots[id] = out.remember();
  }
  out.close_list();
  out.shared_text("_remove_devs").open_list();
  for (const DeviceId id : builder.removed_devices) {
    if (removed_slots.contains(id)) out.recall(removed_slots[id]);
  }
  out.close_list();
}

void write_dispersion(const Builder& builder, const Domains& domains, const Spread& measured,
                      PickleWriter& out) {
  out.shared_text("dispersion").real(measured.dispersion);
  out.shared_text("_dispersion_graph").open_dict();
  for (std::size_t id = 1; id < measured.partitions_by_count.size(); ++id) {
    const std::vector<std::size_t>& partitions = measured.partitions_by_count[id];
    if (partitions.front() == builder.partition_count()) continue;
    const Tier& tier = domains.tiers()[id];
    const Device& device = *builder.find_device(tier.device);
    out.open_tuple();
    out.integer(device.region);
    if (tier.depth > kZone) out.integer(device.zone);
    if (tier.depth > kServer) out.shared_text(device.ip);
    if (tier.depth > kDevice) out.integer(device.id);
    out.close_tuple();
    out.open_list();
    for (const std::size_t count : partitions) out.integer(static_cast<std::int64_t>(count));
    out.close_list();
  }
  out.close_dict();
}

void write_builder_settings(const Builder& builder, PickleWriter& out) {
  out.shared_text("part_power").integer(builder.part_power);
  out.shared_text("next_part_power").json(builder.next_part_power);
  out.shared_text("replicas").real(builder.replicas);
  out.shared_text("min_part_hours").integer(builder.min_part_hours);
  out.shared_text("parts").integer(static_cast<std::int64_t>(builder.partition_count()));
  out.shared_text("devs_changed").boolean(builder.devices_changed);
  out.shared_text("version").integer(builder.version);
  out.shared_text("overload").real(builder.overload);
  out.shared_text("id").json(builder.id.empty() ? Json() : Json(builder.id));
  out.shared_text("_last_part_moves_epoch").integer(builder.move_epoch_s);
  out.shared_text("_last_part_gather_start").integer(builder.gather_start);
}

}  // namespace

Builder parse_builder(std::string_view bytes, std::string_view name, OnFault on_fault) {
  return naming_file(name, [&] {
    BuilderFile file = read_builder_file(bytes);
    if (on_fault == OnFault::kKeep) return std::move(file.builder);
    std::vector<std::string> found = faults_of_saved(file.builder);
    if (on_fault == OnFault::kKeepDoubled) found = without_doubled_devices(found);
    if (!found.empty()) throw InputError(found[0]);
    // A pickle has no checksum, so this is the only sign of a last row that was cut.
    const double stated = std::reduce(file.stated_counts.begin(), file.stated_counts.end());
    if (stated != static_cast<double>(entry_count(file.builder.table))) {
      throw InputError(fmt::format("the devices claim {} replicas, but the table has {}", stated,
                                   entry_count(file.builder.table)));
    }
    return std::move(file.builder);
  });
}

CheckedBuilder check_builder_file(std::string_view bytes, std::string_view name) {
  BuilderFile file = naming_file(name, [&] { return read_builder_file(bytes); });
  std::vector<std::string> found = faults_of_saved(file.builder);
  const auto counts = found.empty() ? replica_counts(file.builder) : std::vector<std::size_t>();
  for (std::size_t id = 0; found.empty() && id < counts.size(); ++id) {
    if (file.stated_counts[id] != static_cast<double>(counts[id])) {
      found.push_back(fmt::format("device {} claims {} partitions, but the table gives it {}", id,
                                  file.stated_counts[id], counts[id]));
    }
  }
  return {std::move(file.builder), std::move(found)};
}

std::string serialize_builder(const Builder& builder) {
  return serialize_builder(builder, spread(builder));
}

std::string serialize_builder(const Builder& builder, const Spread& measured) {
  constexpr std::size_t kBytesPerDevice = 256;
  PickleWriter out(4 * entry_count(builder.table) + 3 * builder.hours_since_move.size() +
                   kBytesPerDevice * (builder.devices.size() + 8));
  const Domains domains(builder.devices);
  out.open_dict();
  write_builder_settings(builder, out);
  write_builder_devices(builder, domains, out);
  write_dispersion(builder, domains, measured, out);
  out.shared_text("_last_part_moves").array(builder.hours_since_move);
  out.shared_text("_replica2part2dev");
  if (builder.table.empty()) {
    out.none();
  } else {
    out.open_list();
    for (const Row& row : builder.table) out.array(row);
    out.close_list();
  }
  out.close_dict();
  return std::move(out).finish();
}

}  // namespace bacos::ring
