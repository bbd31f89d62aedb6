#include <fmt/core.h>

#include <algorithm>
#include <memory>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/output.h"
#include "cli/ring/ring_command.h"
#include "cli/ring/ring_device_options.h"
#include "ring/edit.h"
#include "ring/formats/device_json.h"
#include "ring/formats/files.h"
#include "ring/metrics.h"
#include "ring/naming.h"

namespace bacos::cli {
namespace {

struct RingEditArguments {
  Path file;
  std::vector<std::string> words;
  DeviceOptions device;
  bool all = false;
  double replicas = 0;
  int min_part_hours = 24;
  std::string overload;
  bool force = false;
};

// What an edit did, for people and as JSON.
struct RingEditReport {
  std::string text;
  Json devices = Json::array();

  void add(const ring::Builder& builder, ring::DeviceId id, std::string_view what) {
    const ring::Device& device = *builder.find_device(id);
    text += fmt::format("{} {}\n", printable(ring::device_name(device)), what);
    devices.push_back(ring::device_to_json(device));
  }
};

using RingEdit = void (*)(const RingEditArguments&, ring::Builder&, RingEditReport&);

std::vector<std::pair<std::string, double>> devices_with_weights(
    const std::vector<std::string>& words) {
  if (words.empty()) throw InputError("name a device and its weight");
  if (words.size() % 2 != 0) {
    throw InputError(fmt::format("\"{}\" is not followed by a weight", words.back()));
  }
  std::vector<std::pair<std::string, double>> pairs;
  for (std::size_t at = 0; at < words.size(); at += 2) {
    const std::optional<double> weight = parse_number(words[at + 1]);
    if (!weight) throw InputError(fmt::format("the weight \"{}\" is no number", words[at + 1]));
    pairs.emplace_back(words[at], *weight);
  }
  return pairs;
}

// The arguments, with the long form's options in the place of the first.
std::vector<std::string> words_to_edit_by(const RingEditArguments& arguments,
                                          std::size_t words_after_options) {
  std::vector<std::string> words = arguments.words;
  if (!arguments.device.any_given()) return words;
  if (words.size() != words_after_options) {
    throw InputError(words.empty() ? "give the new weight after the options"
                                   : "name a device either by options or in the short form");
  }
  words.insert(words.begin(), arguments.device.text());
  return words;
}

std::vector<ring::DeviceId> devices_to_edit(const RingEditArguments& arguments,
                                            const ring::Builder& builder,
                                            const std::string& search) {
  std::vector<ring::DeviceId> found = arguments.device.any_given()
                                          ? arguments.device.search(builder.devices)
                                          : ring::search_devices(builder.devices, search);
  if (found.empty()) {
    throw InputError(fmt::format("{}: no device matches \"{}\"", arguments.file.string(), search));
  }
  if (found.size() > 1 && !arguments.all) {
    throw Refusal(fmt::format("{}: {} devices match \"{}\"; add --all to change them all",
                              arguments.file.string(), found.size(), search));
  }
  return found;
}

void edit_add(const RingEditArguments& arguments, ring::Builder& builder, RingEditReport& report) {
  const auto add = [&](const ring::Device& device) {
    report.add(builder, ring::add_device(builder, device),
               fmt::format("added with weight {}", device.weight));
  };
  const std::vector<std::string> words = words_to_edit_by(arguments, 0);
  if (arguments.device.any_given()) {
    add(arguments.device.new_device());
    return;
  }
  for (const auto& [name, weight] : devices_with_weights(words)) {
    ring::Device device = ring::parse_device(name);
    device.weight = weight;
    add(device);
  }
}

void edit_weights(const RingEditArguments& arguments, ring::Builder& builder,
                  RingEditReport& report) {
  for (const auto& [search, weight] : devices_with_weights(words_to_edit_by(arguments, 1))) {
    for (const ring::DeviceId id : devices_to_edit(arguments, builder, search)) {
      const double old_weight = builder.find_device(id)->weight;
      ring::set_weight(builder, id, weight);
      report.add(builder, id, fmt::format("weight {} -> {}", old_weight, weight));
    }
  }
}

std::size_t partitions_only_on_removed_devices(const ring::Builder& builder) {
  if (builder.table.empty()) return 0;
  std::vector<bool> is_removed(builder.devices.size());
  for (const ring::DeviceId id : builder.removed_devices) is_removed[id] = true;
  std::size_t count = 0;
  for (ring::Partition partition = 0; partition < builder.partition_count(); ++partition) {
    const auto is_gone = [&](const ring::Row& row) {
      return partition >= row.size() || is_removed[row[partition]];
    };
    if (std::ranges::all_of(builder.table, is_gone)) ++count;
  }
  return count;
}

void edit_remove(const RingEditArguments& arguments, ring::Builder& builder,
                 RingEditReport& report) {
  const std::vector<std::size_t> counts = ring::replica_counts(builder);
  std::size_t replicas = 0;
  const std::vector<std::string> searches = words_to_edit_by(arguments, 0);
  if (searches.empty()) throw InputError("name the devices to remove");
  for (const std::string& search : searches) {
    for (const ring::DeviceId id : devices_to_edit(arguments, builder, search)) {
      ring::remove_device(builder, id);
      report.add(builder, id, "is removed by the next rebalance");
      replicas += counts[id];
    }
  }
  const std::size_t lost = partitions_only_on_removed_devices(builder);
  if (lost > 0 && !arguments.force) {
    throw Refusal(
        fmt::format("{}: {} would lose every copy; drain the disks with a weight of 0, "
                    "or add --force if they are dead",
                    arguments.file.string(), counted(lost, "partition")));
  }
  if (lost > 0) {
    print_warning(fmt::format("{} will lose every copy", counted(lost, "partition")));
  } else if (replicas > 0) {
    print_warning(
        fmt::format("{} will be rebuilt from other copies; a disk that still works is better "
                    "drained first, with a weight of 0",
                    counted(replicas, "replica")));
  }
}

void edit_overload(const RingEditArguments& arguments, ring::Builder& builder,
                   RingEditReport& report) {
  std::string_view text = arguments.overload;
  const bool is_percent = text.ends_with('%');
  if (is_percent) text.remove_suffix(1);
  const std::optional<double> value = parse_number(trim(text));
  if (!value) throw InputError(fmt::format("the overload \"{}\" is no number", arguments.overload));
  ring::set_overload(builder, is_percent ? *value / 100 : *value);
  if (!is_percent && *value > 1) {
    print_warning(fmt::format("{0} is {1}%; for {0} percent, write {0}%", *value, *value * 100));
  }
  report.text = fmt::format("The overload is {:g}%.\n", builder.overload * 100);
}

void edit_replicas(const RingEditArguments& arguments, ring::Builder& builder,
                   RingEditReport& report) {
  ring::set_replicas(builder, arguments.replicas);
  report.text = fmt::format("The next rebalance gives {} replicas.\n", builder.replicas);
}

void edit_min_part_hours(const RingEditArguments& arguments, ring::Builder& builder,
                         RingEditReport& report) {
  ring::set_min_part_hours(builder, arguments.min_part_hours);
  report.text = fmt::format("A partition rests {} h after a move.\n", builder.min_part_hours);
}

void edit_move_times(const RingEditArguments& /*arguments*/, ring::Builder& builder,
                     RingEditReport& report) {
  ring::pretend_min_part_hours_passed(builder);
  report.text = "Every partition may move again.\n";
}

int run_ring_edit(RingEdit edit, const RingEditArguments& arguments, const Output& output) {
  RingEditReport report;
  ring::LockedBuilder locked(arguments.file);
  edit(arguments, locked.builder(), report);
  locked.save({.with_ring = false});
  output.result(builder_settings_json(arguments.file, locked.builder(), report.devices),
                report.text);
  return kExitOk;
}

}  // namespace

void add_ring_edit_commands(Command& group) {
  const auto arguments = std::make_shared<RingEditArguments>();
  const auto edit_command = [&](const std::string& name, const std::string& description,
                                const std::string& example, RingEdit edit) {
    Command command = group.subcommand(name, description);
    command.allow_underscores();
    command.option("BUILDER", arguments->file, "The builder to change").required();
    command.example(fmt::format("bacos ring {} object.builder {}", name, example));
    command.action([arguments, edit](const Output& output) {
      return run_ring_edit(edit, *arguments, output);
    });
    return command;
  };
  const std::string all_help = "Change every device that matches, if several do";

  Command add = edit_command("add", "Add devices", "r1z1-127.0.0.1:6200/sda 100", edit_add);
  add.option("DEVICE_AND_WEIGHT", arguments->words, "One pair or several; or use the options");
  add.example(
      "bacos ring add object.builder --region 1 --zone 1 --ip 127.0.0.1 --port 6200 --device sda "
      "--weight 100");
  Command weigh = edit_command("set-weight", "Change weights; 0 drains", "d7 0", edit_weights);
  weigh
      .option("SEARCH_AND_WEIGHT", arguments->words,
              "One pair or several; or the new weight, after a search by options")
      .required();
  Command remove = edit_command("remove", "Remove dead or drained devices", "d7", edit_remove);
  remove.option("SEARCH", arguments->words, "Such as d7, z2 or 127.0.0.1/sda; or use the options");
  for (Command command : {add, weigh, remove}) arguments->device.add_to(command);
  for (Command command : {weigh, remove}) command.flag("-y,--all,--yes", arguments->all, all_help);
  remove.flag("--force", arguments->force, "Even if they hold every copy of a partition");
  edit_command("set-overload", "Let disks exceed their weight for the sake of dispersion", "10%",
               edit_overload)
      .option("OVERLOAD", arguments->overload, "A fraction, or a percentage")
      .required();
  edit_command("set-replicas", "Change the replica count", "3.25", edit_replicas)
      .option("REPLICAS", arguments->replicas, "May be fractional")
      .required();
  edit_command("set-min-part-hours", "Change how long a partition rests after a move", "12",
               edit_min_part_hours)
      .option("HOURS", arguments->min_part_hours, "From 0 to 255")
      .required();
  edit_command("pretend-min-part-hours-passed",
               "Let every partition move again; safe only once replication has finished", "",
               edit_move_times);
}

}  // namespace bacos::cli
