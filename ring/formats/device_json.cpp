#include "ring/formats/device_json.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/json.h"
#include "ring/formats/fields.h"

namespace bacos::ring {
namespace {

constexpr std::array<std::string_view, 12> kSwiftDeviceKeys = {
    "id",     "region", "zone", "ip",    "port",        "replication_ip", "replication_port",
    "device", "weight", "meta", "parts", "parts_wanted"};

Device device_from_json(const Json& keys, std::size_t place) {
  constexpr std::int64_t kLargestDomain = std::int64_t{1} << 61;
  constexpr std::int64_t kLargestPort = 0x7FFFFFFF;  // Swift takes any whole number
  const Fields fields(keys, fmt::format("device {}", place));
  Device device;
  device.id = static_cast<DeviceId>(fields.integer("id", 0, kNoDevice - 1));
  device.region = fields.integer("region", -kLargestDomain, kLargestDomain, 1);
  device.zone = fields.integer("zone", -kLargestDomain, kLargestDomain);
  device.ip = fields.text("ip");
  device.port = static_cast<int>(fields.integer("port", 0, kLargestPort));
  device.replication_ip = fields.text("replication_ip", device.ip);
  device.replication_port =
      static_cast<int>(fields.integer("replication_port", 0, kLargestPort, device.port));
  device.device = fields.text("device");
  device.weight = fields.number("weight");
  device.meta = fields.text("meta", "");
  for (const auto& [key, value] : keys.get_ref<const Json::object_t&>()) {
    if (std::ranges::find(kSwiftDeviceKeys, key) == kSwiftDeviceKeys.end()) {
      device.extras[key] = dump_json(value);
    }
  }
  return device;
}

}  // namespace

Json device_to_json(const Device& device) {
  Json keys = Json::object();
  for (const auto& [key, value] : device.extras) keys[key] = parse_json(value, key);
  keys["id"] = device.id;
  keys["region"] = device.region;
  keys["zone"] = device.zone;
  keys["ip"] = device.ip;
  keys["port"] = device.port;
  keys["replication_ip"] = device.replication_ip;
  keys["replication_port"] = device.replication_port;
  keys["device"] = device.device;
  keys["weight"] = device.weight;
  keys["meta"] = device.meta;
  return keys;
}

Devices devices_from_json(const Json& list) {
  if (!list.is_array() || list.size() > kNoDevice) {
    throw InputError(fmt::format("the devices are not a list of at most {}", kNoDevice));
  }
  Devices devices(list.size());
  for (std::size_t place = 0; place < list.size(); ++place) {
    if (!list[place].is_null()) devices[place] = device_from_json(list[place], place);
  }
  return devices;
}

}  // namespace bacos::ring
