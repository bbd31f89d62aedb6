#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <memory>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/output.h"
#include "cli/ring/ring_command.h"
#include "ring/check.h"
#include "ring/domains.h"
#include "ring/formats/device_json.h"
#include "ring/formats/files.h"
#include "ring/metrics.h"
#include "ring/naming.h"

namespace bacos::cli {
namespace {

struct RingInspectArguments {
  Path file;
  Path other_file;
  std::optional<std::string> search;
  std::optional<double> replicas;
};

// A builder or a ring, faults and all. A ring leaves the builder's own fields at their defaults.
struct InspectedRing {
  ring::Builder content;
  std::string format;
  std::vector<std::string> faults;

  bool is_builder() const { return format == "builder"; }
};

InspectedRing inspect_ring_file(const Path& file) {
  prepare_heap_for(file);
  const std::string bytes = ring::read_ring_bytes(file);
  InspectedRing inspected{.format = "builder"};
  if (ring::looks_like_ring(bytes)) {
    ring::Ring& content = inspected.content;
    content = ring::parse_ring(bytes, file.string(), ring::OnFault::kKeep);
    inspected.faults = ring::faults(content);
    const ring::RingFormat format = ring::ring_format(bytes, file.string());
    inspected.format = format == ring::RingFormat::kV1 ? "v1" : "v2";
    if (format == ring::RingFormat::kLegacy) inspected.format = "legacy";
  } else {
    ring::CheckedBuilder checked = ring::check_builder_file(bytes, file.string());
    inspected.content = std::move(checked.builder);
    inspected.content.component_of = ring::component_of(file, inspected.content);
    inspected.faults = std::move(checked.faults);
  }
  return inspected;
}

// Old Swift versions doubled replicas up when there were too few devices.
bool is_only_short_of_devices(const InspectedRing& inspected) {
  const ring::Ring& content = inspected.content;
  const auto devices = std::ranges::count_if(
      content.devices, [](const auto& device) { return device && device->weight > 0; });
  return static_cast<std::size_t>(devices) < content.table.size() && inspected.faults.size() == 1 &&
         inspected.faults.front().find(" twice") != std::string::npos;
}

Json ring_summary_json(const InspectedRing& inspected) {
  const ring::Builder& content = inspected.content;
  Json summary = {{"format", inspected.format},
                  {"part_power", content.part_power},
                  {"next_part_power", content.next_part_power},
                  {"partitions", content.partition_count()},
                  {"replicas", content.replicas},
                  {"version", content.version},
                  {"balance", ring::balance(content)},
                  {"dispersion", ring::dispersion(content)},
                  {"required_overload", ring::required_overload(content)},
                  {"frozen", ring::why_frozen(content)},
                  {"faults", inspected.faults}};
  if (inspected.is_builder()) {
    summary.update({{"id", content.id},
                    {"min_part_hours", content.min_part_hours},
                    {"overload", content.overload},
                    {"devices_changed", content.devices_changed},
                    {"devices_to_remove", content.removed_devices}});
  }
  return summary;
}

std::string ring_summary_text(const Path& file, const InspectedRing& inspected,
                              const Json& summary) {
  const ring::Builder& content = inspected.content;
  std::array<int, ring::kLevelCount + 1> tiers{};
  const ring::Domains domains(content.devices);
  for (const ring::Tier& tier : domains.tiers()) ++tiers.at(tier.depth);
  std::string text = fmt::format(
      "{}: {}{}, version {}\n{} partitions, {:g} replicas\n"
      "{} regions, {} zones, {} servers, {} devices\nBalance {:.2f}, dispersion {:.2f}\n",
      printable(file.string()), inspected.format, inspected.is_builder() ? "" : " ring",
      content.version, content.partition_count(), content.replicas, tiers[1], tiers[2], tiers[3],
      tiers[4], summary["balance"].get<double>(), summary["dispersion"].get<double>());
  if (inspected.is_builder()) {
    text += fmt::format("Overload {:.2f}% (dispersion needs {:.2f}%), min_part_hours {}\n",
                        100 * content.overload, 100 * summary["required_overload"].get<double>(),
                        content.min_part_hours);
  }
  if (content.devices_changed) text += "There are changes that await a rebalance.\n";
  if (const auto reason = ring::why_frozen(content)) {
    text += fmt::format("It cannot be changed, because {}.\n", printable(*reason));
  }
  for (const std::string& fault : inspected.faults) text += "Fault: " + printable(fault) + "\n";
  return text;
}

int run_ring_show(const RingInspectArguments& arguments, const Output& output) {
  const InspectedRing inspected = inspect_ring_file(arguments.file);
  if (!inspected.faults.empty() && !is_only_short_of_devices(inspected)) {
    if (!inspected.is_builder() || !ring::faults(inspected.content).empty()) {
      throw InputError(fmt::format("{}: {}", arguments.file.string(), inspected.faults.front()));
    }
    // A builder's per-device counts are recomputed, so they alone do not stand in the way.
    load_assigned_ring(arguments.file);
  }
  if (inspected.faults.empty() && !inspected.is_builder()) {
    warn_of_last_row(arguments.file, inspected.content);
  }
  const ring::Builder& content = inspected.content;
  const std::vector<std::size_t> counts = ring::replica_counts(content);
  const std::vector<double> balances = ring::device_balances(content);
  Json document = ring_summary_json(inspected);
  document["devices"] = Json::array();
  TextTable table({"id", "region", "zone", "address", "replication", "device", "weight", "parts",
                   "balance", "meta"});
  // "-" is the search value with no parts.
  for (const auto id : ring::search_devices(content.devices, arguments.search.value_or("-"))) {
    const ring::Device& device = *content.find_device(id);
    Json& keys = document["devices"].emplace_back(ring::device_to_json(device));
    keys["parts"] = counts[id];
    keys.emplace("balance", balances[id]);
    const bool leaves = std::ranges::count(content.removed_devices, id) > 0;
    table.add_row({std::to_string(id), std::to_string(device.region), std::to_string(device.zone),
                   ring::host_and_port(device.ip, device.port),
                   ring::host_and_port(device.replication_ip, device.replication_port),
                   device.device, fmt::format("{:.2f}", device.weight), std::to_string(counts[id]),
                   fmt::format("{:.2f}", balances[id]),
                   (leaves ? "(to be removed) " : "") + device.meta});
  }
  output.result(document,
                ring_summary_text(arguments.file, inspected, document) + "\n" + table.render());
  return kExitOk;
}

int run_ring_check(const RingInspectArguments& arguments, const Output& output) {
  InspectedRing inspected = inspect_ring_file(arguments.file);
  std::vector<std::string>& faults = inspected.faults;
  if (faults.empty() && inspected.content.table.empty()) {
    faults.emplace_back("no partition is assigned: the builder was never rebalanced");
  }
  if (faults.empty() && (arguments.replicas || !inspected.is_builder())) {
    if (auto fault = last_row_fault(arguments.file, inspected.content, arguments.replicas)) {
      faults.push_back(*fault);
    }
  }
  std::ranges::move(ring::disks_listed_twice(inspected.content), std::back_inserter(faults));

  const std::string name = printable(arguments.file.string());
  std::string text = faults.empty() ? name + ": no faults\n" : "";
  for (const std::string& fault : faults) text += fmt::format("{}: {}\n", name, printable(fault));
  output.result({{"file", arguments.file.string()}, {"ok", faults.empty()}, {"faults", faults}},
                text);
  return faults.empty() ? kExitOk : kExitFinding;
}

// Adds to `document`, and returns the table for people.
std::string describe_device_changes(const ring::Ring& before, const ring::Ring& after,
                                    Json& document) {
  std::vector<std::size_t> gained(std::size_t{ring::kNoDevice} + 1);
  std::vector<std::size_t> lost(gained.size());
  for (const ring::Move& move : ring::moves_between(before.table, after.table)) {
    ++lost[move.from];
    ++gained[move.to];
  }
  const auto weight_of = [](const ring::Device* device) {
    return device == nullptr ? Json() : Json(device->weight);
  };
  TextTable table({"device", "old weight", "new weight", "gained", "lost"});
  Json& devices = document["devices"] = Json::array();
  for (std::size_t id = 0; id < std::max(before.devices.size(), after.devices.size()); ++id) {
    const ring::Device* old = before.find_device(id);
    const ring::Device* now = after.find_device(id);
    const bool is_same = old == nullptr || now == nullptr ? old == now : *old == *now;
    if (is_same && gained[id] + lost[id] == 0) continue;
    const std::string name = ring::device_name(now != nullptr ? *now : *old);
    if (old != nullptr && now != nullptr &&
        (old->ip != now->ip || old->port != now->port || old->device != now->device)) {
      print_warning(fmt::format("{} was {}; if that is another disk, all its replicas move", name,
                                ring::device_name(*old)));
    }
    devices.push_back({{"id", id},
                       {"name", name},
                       {"old_weight", weight_of(old)},
                       {"new_weight", weight_of(now)},
                       {"gained", gained[id]},
                       {"lost", lost[id]}});
    table.add_row({name, old == nullptr ? "-" : fmt::format("{:.2f}", old->weight),
                   now == nullptr ? "-" : fmt::format("{:.2f}", now->weight),
                   std::to_string(gained[id]), std::to_string(lost[id])});
  }
  return devices.empty() ? "" : "\n" + table.render();
}

int run_ring_diff(const RingInspectArguments& arguments, const Output& output) {
  const ring::Ring before = load_assigned_ring(arguments.file);
  const ring::Ring after = load_assigned_ring(arguments.other_file);
  if (before.part_power != after.part_power) {
    throw InputError(fmt::format("{} has part power {} and {} has {}: their partitions differ",
                                 arguments.file.string(), before.part_power,
                                 arguments.other_file.string(), after.part_power));
  }
  const ring::Diff diff = ring::diff(before.table, after.table);
  const std::size_t losing = ring::partitions_losing_domains(before, after);
  Json document = ring_diff_json(diff);
  document["partitions_losing_domains"] = losing;
  std::string text = ring_diff_text("Moves", diff, ring::entry_count(after.table));
  if (diff.most_moved_in_one_partition > 1) {
    text +=
        fmt::format("Up to {} replicas of one partition move.\n", diff.most_moved_in_one_partition);
  }
  if (losing > 0)
    text += fmt::format("{} will be in fewer failure domains.\n", counted(losing, "partition"));
  text += describe_device_changes(before, after, document);
  output.result(document, text);
  return kExitOk;
}

}  // namespace

void add_ring_inspect_commands(Command& group) {
  const auto arguments = std::make_shared<RingInspectArguments>();
  Command show = group.subcommand("show", "Print the balance, the dispersion and the devices");
  show.option("FILE", arguments->file, "A builder or a ring").required();
  show.option("SEARCH", arguments->search, "Only these devices, such as z2 or 127.0.0.1");
  show.example("bacos ring show object.builder");
  show.action([arguments](const Output& output) { return run_ring_show(*arguments, output); });

  Command check = group.subcommand("check", "Name every fault; exit 1 if there is one");
  check.option("FILE", arguments->file, "A builder or a ring").required();
  check.option("--replicas", arguments->replicas, "The replica count that it must have")
      .range(1, ring::kMaxRows);
  check.example("bacos ring check object.ring.gz --replicas 3");
  check.action([arguments](const Output& output) { return run_ring_check(*arguments, output); });

  Command diff = group.subcommand("diff", "Count the replicas and partitions that differ");
  diff.option("OLD", arguments->file, "A builder or a ring").required();
  diff.option("NEW", arguments->other_file, "Another").required();
  diff.example("bacos ring diff /etc/swift/object.ring.gz object.builder");
  diff.action([arguments](const Output& output) { return run_ring_diff(*arguments, output); });
}

}  // namespace bacos::cli
