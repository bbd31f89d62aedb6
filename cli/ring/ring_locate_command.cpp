#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <memory>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/output.h"
#include "cli/ring/ring_command.h"
#include "ring/formats/device_json.h"
#include "ring/locate.h"
#include "ring/naming.h"
#include "swift/conf/swift_conf.h"

namespace bacos::cli {
namespace {

struct LocateArguments {
  Path file;
  std::array<std::optional<std::string>, 3> names;  // account, container, object
  std::optional<std::int64_t> partition;
  std::optional<Path> swift_conf;
  std::optional<std::string> policy;
  bool all = false;
};

swift::SwiftConf swift_conf_for(const LocateArguments& arguments) {
  if (arguments.swift_conf) return swift::load_swift_conf(*arguments.swift_conf);
  const Path folder = arguments.policy ? arguments.file : arguments.file.parent_path();
  const Path nearby = folder / "swift.conf";
  return swift::load_swift_conf(std::filesystem::exists(nearby) ? nearby : "/etc/swift/swift.conf");
}

Path ring_file_to_search(const LocateArguments& arguments) {
  if (!arguments.policy) return arguments.file;
  const swift::SwiftConf conf = swift_conf_for(arguments);
  if (const swift::StoragePolicy* policy = conf.policy_named(*arguments.policy)) {
    return arguments.file / (policy->ring_name() + ".ring.gz");
  }
  std::vector<std::string> names;
  for (const swift::StoragePolicy& policy : conf.policies) names.push_back(policy.name);
  throw InputError(fmt::format("swift.conf has no storage policy \"{}\"; it has {}",
                               *arguments.policy, join(names, ", ")));
}

std::string item_path(const LocateArguments& arguments) {
  std::string path;
  for (const auto& name : arguments.names) path += name ? "/" + *name : "";
  if (path.starts_with("//")) path.erase(0, 1);
  const std::vector<std::string_view> parts = split(path, '/');
  if (parts[1].empty() || (parts.size() > 3 && parts[2].empty())) {
    throw InputError(fmt::format("\"{}\" is not ACCOUNT[/CONTAINER[/OBJECT]]", path));
  }
  // Slashes at the end belong to an object's name, but not to an account's or a container's.
  if (parts.size() <= 4 && parts.back().empty()) path.pop_back();
  return path;
}

Json list_holders(const ring::Ring& content, const std::vector<ring::DeviceId>& ids,
                  const std::string& role, TextTable& table) {
  Json list = Json::array();
  for (const ring::DeviceId id : ids) {
    const ring::Device& device = *content.find_device(id);
    table.add_row({fmt::format("{} {}", role, list.size()), std::to_string(id),
                   std::to_string(device.region), std::to_string(device.zone),
                   ring::host_and_port(device.ip, device.port), device.device});
    Json keys = ring::device_to_json(device);
    keys[role == "primary" ? "index" : "handoff_index"] = list.size();
    list.push_back(std::move(keys));
  }
  return list;
}

// Swift lists a device once, also if an old ring has it in the partition twice.
std::vector<ring::DeviceId> distinct_primaries(const ring::Ring& content,
                                               ring::Partition partition) {
  std::vector<ring::DeviceId> primaries;
  for (const ring::DeviceId id : ring::replicas_of(content.table, partition)) {
    if (std::ranges::count(primaries, id) == 0) {
      primaries.push_back(id);
    } else {
      print_warning(fmt::format(
          "partition {} is on device {} twice, so it lacks a copy; a rebalance with enough devices "
          "repairs that",
          partition, id));
    }
  }
  return primaries;
}

int run_ring_locate(const LocateArguments& arguments, const Output& output) {
  if (arguments.names[0].has_value() == arguments.partition.has_value()) {
    throw InputError("name either an account, container or object, or a --partition");
  }
  const ring::Ring content =
      load_assigned_ring(ring_file_to_search(arguments), ring::OnFault::kKeepDoubled);
  Json document = Json::object();
  std::string text;
  std::int64_t number = arguments.partition.value_or(0);
  if (!arguments.partition) {
    const swift::SwiftConf conf = swift_conf_for(arguments);
    const ring::HashSecrets secrets{conf.hash_prefix, conf.hash_suffix};
    const std::string path = item_path(arguments);
    const std::string hash = ring::hash_path(secrets, path);
    number = ring::partition_of(content.part_power, secrets, path);
    document = {{"path", path}, {"hash", hash}};
    text = fmt::format("Path       {}\nHash       {}\n", printable(path), hash);
  }
  if (number < 0 || static_cast<std::size_t>(number) >= content.partition_count()) {
    throw InputError(fmt::format("{}: partitions run from 0 to {}", arguments.file.string(),
                                 content.partition_count() - 1));
  }
  const auto partition = static_cast<ring::Partition>(number);
  const std::vector<ring::DeviceId> primaries = distinct_primaries(content, partition);
  const std::size_t handoff_count = arguments.all ? content.devices.size() : primaries.size();
  TextTable table({"role", "id", "region", "zone", "address", "device"});
  document["partition"] = partition;
  document["primaries"] = list_holders(content, primaries, "primary", table);
  document["handoffs"] =
      list_holders(content, ring::handoffs(content, partition, handoff_count), "handoff", table);
  output.result(document, fmt::format("{}Partition  {}\n\n{}", text, partition, table.render()));
  return kExitOk;
}

}  // namespace

void add_ring_locate_command(Command& group) {
  const auto arguments = std::make_shared<LocateArguments>();
  Command locate = group.subcommand("locate", "List an object's primaries and handoffs");
  locate.option("FILE", arguments->file, "A ring or a builder; with --policy, the rings' folder")
      .required();
  locate.option("ACCOUNT", arguments->names[0], "Or the whole path, with its slashes");
  locate.option("CONTAINER", arguments->names[1], "");
  locate.option("OBJECT", arguments->names[2], "As it is, not percent-encoded");
  locate.option("--partition", arguments->partition, "A partition instead of a name")
      .value_name("N");
  locate.option("--policy", arguments->policy, "A storage policy's name, alias or index");
  locate
      .option("--swift-conf", arguments->swift_conf,
              "Has the hash secrets; by default beside the ring, or in /etc/swift")
      .value_name("FILE");
  locate.flag("--all", arguments->all, "Every handoff, not just as many as there are primaries");
  locate.example("bacos ring locate /etc/swift/object.ring.gz AUTH_test photos cat.jpg");
  locate.example("bacos ring locate /etc/swift --policy gold AUTH_test/photos/cat.jpg");
  locate.action([arguments](const Output& output) { return run_ring_locate(*arguments, output); });
}

}  // namespace bacos::cli
