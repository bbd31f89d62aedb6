// Devices as swift-ring-builder names them. Pure. Malformed text throws, quoting the text.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "ring/ring.h"

namespace bacos::ring {

// "127.0.0.1:6200", or "[::1]:6200".
std::string host_and_port(std::string_view host, int port);

// Lower case, and IPv6 in its shortest form: what two spellings of one host share.
std::string canonical_host(std::string_view host);

// "d7r1z1-127.0.0.1:6200/sda", which is also a search value that finds the device.
std::string device_name(const Device& device);

// Reads "[r<region>]z<zone>-<host>:<port>[R<host>:<port>]/<name>[_<meta>]". Id and weight are 0.
Device parse_device(std::string_view text);

// The parts of a device's name, each of which may be absent.
struct NameParts {
  std::optional<std::int64_t> id, region, zone, port, replication_port;
  std::optional<std::string> host, replication_host, device, meta;
};

NameParts parse_name_parts(std::string_view text);

// The devices that match "d<id>r<region>z<zone>-<host>:<port>R<host>:<port>/<name>_<meta>", of
// which every part is optional: "d7", "z2", "127.0.0.1/sda". May be empty.
std::vector<DeviceId> search_devices(const Devices& devices, std::string_view search_value);

}  // namespace bacos::ring
