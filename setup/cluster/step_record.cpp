#include "setup/cluster/step_record.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/digest.h"
#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "daemon/state/disk_key.h"
#include "ring/check.h"

namespace bacos::setup {
namespace {

constexpr int kStepRecordVersion = 1;

std::string digest_of_table(const ring::Table& table) {
  std::string bytes;
  bytes.reserve(2 * ring::entry_count(table));
  for (const ring::Row& row : table) {
    for (const ring::DeviceId id : row) {
      bytes += static_cast<char>(id >> 8);
      bytes += static_cast<char>(id & 0xFF);
    }
  }
  return sha256_hex(bytes);
}

Json recorded_disk(const ring::Device& device) {
  return {device.id,     device.region,         device.zone,
          device.ip,     device.port,           device.device,
          device.weight, device.replication_ip, device.replication_port,
          device.meta};
}

ring::Device disk_of_record(const Json& disk) {
  return {.id = disk.at(0),
          .region = disk.at(1),
          .zone = disk.at(2),
          .ip = disk.at(3),
          .port = disk.at(4),
          .replication_ip = disk.at(7),
          .replication_port = disk.at(8),
          .device = disk.at(5),
          .weight = disk.at(6),
          .meta = disk.at(9)};
}

StepRecord record_of_document(const Json& document) {
  if (document.at("version") != kStepRecordVersion)
    throw InputError("it was written by a newer bacos");
  ring::Builder written;
  written.part_power = document.at("part_power");
  written.replicas = document.at("replicas");
  written.min_part_hours = document.at("min_part_hours");
  written.overload = document.at("overload");
  for (const Json& disk : document.at("disks")) {
    const ring::Device device = disk_of_record(disk);
    written.devices.resize(std::max<std::size_t>(written.devices.size(), device.id + 1));
    written.devices[device.id] = device;
  }
  StepRecord record{
      .baseline = {std::move(written), document.at("speed_factors").get<planner::SpeedFactors>()},
      .table_digest = document.at("table"),
      .change_replicas = document.at("change_replicas"),
      .awaited = daemon::StoredAwaited::parse(document.at("awaited")).partitions,
      .deployed_s = document.at("deployed_at").get<std::optional<std::int64_t>>(),
      .emptied = document.at("emptied").get<std::set<std::string>>()};
  if (!std::ranges::is_sorted(record.awaited, {}, &daemon::AwaitedPartition::partition))
    throw InputError("its partitions are out of order");
  for (const auto& [disk, factor] : record.baseline.speed_factors) {
    if (!(factor > 0) || !ring::is_valid_weight(factor))
      throw InputError(fmt::format("{} has the speed factor {}", printable(disk), factor));
  }
  return record;
}

}  // namespace

void StepRecord::note_written(const ring::Builder& builder) {
  ring::Builder& written = baseline.written.emplace(builder);
  written.table.clear();
  written.hours_since_move.clear();
  table_digest = digest_of_table(builder.table);
  std::set<std::string> labels;
  for (const auto& device : builder.devices) {
    if (device) labels.insert(planner::disk_label(*device));
  }
  std::erase_if(emptied, [&](const std::string& label) { return !labels.contains(label); });
  std::erase_if(baseline.speed_factors,
                [&](const auto& factor) { return !labels.contains(factor.first); });
}

bool StepRecord::describes(const ring::Builder& builder) const {
  return baseline.written &&
         planner::fingerprint(*baseline.written) == planner::fingerprint(builder) &&
         table_digest == digest_of_table(builder.table);
}

void StepRecord::allow_for_hand_edits(const ring::Builder& builder) {
  if (!baseline.written) return;
  const auto is_another_disk = [&](ring::DeviceId id) {
    const ring::Device* then = baseline.written->find_device(id);
    const ring::Device* now = builder.find_device(id);
    return then == nullptr || now == nullptr || daemon::key_of(*then) != daemon::key_of(*now);
  };
  std::erase_if(awaited, [&](const daemon::AwaitedPartition& entry) {
    return entry.partition >= builder.partition_count() || builder.table.empty() ||
           baseline.written->part_power != builder.part_power;
  });
  for (daemon::AwaitedPartition& entry : awaited) {
    std::erase_if(entry.leavers, is_another_disk);
    std::erase_if(entry.receivers, is_another_disk);
  }
  if (table_digest == digest_of_table(builder.table)) return;
  deployed_s.reset();
  emptied.clear();
}

std::string serialize_step_record(const StepRecord& record) {
  const ring::Builder& written = record.baseline.written.value();
  std::string text = dump_json({{"version", kStepRecordVersion},
                                {"part_power", written.part_power},
                                {"replicas", written.replicas},
                                {"min_part_hours", written.min_part_hours},
                                {"overload", written.overload},
                                {"table", record.table_digest},
                                {"change_replicas", record.change_replicas},
                                {"deployed_at", record.deployed_s},
                                {"emptied", record.emptied},
                                {"speed_factors", record.baseline.speed_factors},
                                {"awaited", daemon::blob_of(record.awaited).bytes()}},
                               2);
  std::vector<std::string> disks;
  for (const auto& device : written.devices) {
    if (device) disks.push_back("\n    " + dump_json(recorded_disk(*device)));
  }
  text.erase(text.rfind('\n'));
  return fmt::format("{},\n  \"disks\": [{}\n  ]\n}}\n", text, join(disks, ","));
}

StepRecord parse_step_record(std::string_view text, const std::string& source) {
  const Json document = parse_json(text, source);
  const auto unreadable = [&](const std::exception& error) {
    return InputError(fmt::format("{}: cannot read this record of the last step: {}", source,
                                  printable(error.what())));
  };
  try {
    return record_of_document(document);
  } catch (const Json::exception& error) {
    throw unreadable(error);
  } catch (const InputError& error) {
    throw unreadable(error);
  }
}

}  // namespace bacos::setup
