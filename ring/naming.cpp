#include "ring/naming.h"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <optional>

#include "base/error.h"
#include "base/text.h"

namespace bacos::ring {
namespace {

constexpr std::string_view kDigits = "0123456789";
constexpr int kMaxPort = 65535;

std::optional<std::string> shortest_address(int family, const std::string& text) {
  in6_addr address{};
  std::array<char, INET6_ADDRSTRLEN> shortest{};
  if (inet_pton(family, text.c_str(), &address) != 1) return std::nullopt;
  return inet_ntop(family, &address, shortest.data(), shortest.size());
}

bool is_host_name(std::string_view host) {
  if (host.ends_with('.')) host.remove_suffix(1);
  const auto is_label = [](std::string_view label) {
    return !label.empty() && label.size() < 64 && label.front() != '-' && label.back() != '-' &&
           label.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789-") == std::string::npos;
  };
  // Digits and dots alone are a mistyped address.
  return host.size() < 256 && host.find_first_not_of("0123456789.") != std::string::npos &&
         std::ranges::all_of(split(host, '.'), is_label);
}

class NameReader {
 public:
  explicit NameReader(std::string_view text) : text_(text), rest_(trim(text)) {}

  NameParts read() {
    if (rest_.empty()) fail("it is empty");
    NameParts parts;
    parts.id = tagged_number('d');
    parts.region = tagged_number('r');
    parts.zone = tagged_number('z');
    skip('-');
    parts.host = host();
    parts.port = port();
    if (skip('R')) {
      parts.replication_host = host();
      parts.replication_port = port();
    }
    if (skip('/')) parts.device = take(rest_.find('_'));
    if (skip('_')) parts.meta = take(rest_.size());
    if (!rest_.empty()) fail(fmt::format("\"{}\" is not understood", rest_));
    return parts;
  }

  [[noreturn]] void fail(std::string_view cause) const {
    throw InputError(
        fmt::format("device \"{}\": {}; the form is r1z2-127.0.0.1:6200/sda", text_, cause));
  }

 private:
  bool skip(char letter) {
    if (!rest_.starts_with(letter)) return false;
    rest_.remove_prefix(1);
    return true;
  }

  std::string_view take(std::size_t length) {
    const std::string_view taken = rest_.substr(0, length);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  std::optional<std::int64_t> number() {
    const std::string_view digits = take(rest_.find_first_not_of(kDigits));
    std::int64_t value = 0;
    const auto result = std::from_chars(digits.data(), digits.data() + digits.size(), value);
    return result.ec == std::errc() ? std::optional(value) : std::nullopt;
  }

  // "z1" is a zone, but "z1a.example" and "disks" are hosts.
  std::optional<std::int64_t> tagged_number(char tag) {
    const std::size_t end = std::min(rest_.find_first_not_of(kDigits, 1), rest_.size());
    if (!rest_.starts_with(tag) || end == 1) return std::nullopt;
    if (end < rest_.size() && std::string_view("rz-:R/_[").find(rest_[end]) == std::string::npos) {
      return std::nullopt;
    }
    skip(tag);
    const std::optional<std::int64_t> value = number();
    if (!value) fail(fmt::format("the number after {} is too large", tag));
    return value;
  }

  std::optional<std::string> host() {
    if (skip('[')) {
      const auto address = shortest_address(AF_INET6, std::string(take(rest_.find(']'))));
      if (!address || !skip(']')) fail("there is no IPv6 address in the brackets");
      return address;
    }
    const std::string name = to_lower(take(rest_.find_first_of(":/_R")));
    if (name.empty()) return std::nullopt;
    if (!shortest_address(AF_INET, name) && !is_host_name(name)) {
      fail(fmt::format("\"{}\" is neither an address nor a host name", name));
    }
    return name;
  }

  std::optional<std::int64_t> port() {
    if (!skip(':')) return std::nullopt;
    const std::optional<std::int64_t> value = number();
    if (!value || *value < 1 || *value > kMaxPort) {
      fail("the port is not from 1 to 65535 (IPv6 addresses go in brackets)");
    }
    return value;
  }

  std::string_view text_;
  std::string_view rest_;
};

bool name_matches(const NameParts& parts, const Device& device) {
  const auto same = [](const auto& wanted, const auto& value) {
    return !wanted || *wanted == value;
  };
  return same(parts.id, device.id) && same(parts.region, device.region) &&
         same(parts.zone, device.zone) && same(parts.port, device.port) &&
         same(parts.replication_port, device.replication_port) &&
         same(parts.device, device.device) &&
         (!parts.meta || device.meta.find(*parts.meta) != std::string::npos) &&
         same(parts.host, canonical_host(device.ip)) &&
         same(parts.replication_host, canonical_host(device.replication_ip));
}

}  // namespace

std::string host_and_port(std::string_view host, int port) {
  if (host.find(':') == std::string_view::npos) return fmt::format("{}:{}", host, port);
  return fmt::format("[{}]:{}", host, port);
}

std::string canonical_host(std::string_view host) {
  const std::string lower = to_lower(host);
  return shortest_address(AF_INET6, lower).value_or(lower);
}

std::string device_name(const Device& device) {
  return fmt::format("d{}r{}z{}-{}/{}", device.id, device.region, device.zone,
                     host_and_port(device.ip, device.port), device.device);
}

Device parse_device(std::string_view text) {
  NameReader reader(text);
  const NameParts parts = reader.read();
  if (parts.id) reader.fail("a new device cannot choose its id");
  if (!parts.zone) reader.fail("the zone is missing");
  if (!parts.host || !parts.port) reader.fail("the address or the port is missing");
  if (parts.replication_host.has_value() != parts.replication_port.has_value()) {
    reader.fail("the replication address or its port is missing");
  }
  const std::string name = parts.device.value_or("");
  if (name.empty() || name != trim(name) || name.find('/') != std::string::npos) {
    reader.fail("the disk's name is missing, or is not the name of one folder");
  }
  return {.region = parts.region.value_or(1),
          .zone = *parts.zone,
          .ip = *parts.host,
          .port = static_cast<int>(*parts.port),
          .replication_ip = parts.replication_host.value_or(*parts.host),
          .replication_port = static_cast<int>(parts.replication_port.value_or(*parts.port)),
          .device = name,
          .meta = parts.meta.value_or("")};
}

NameParts parse_name_parts(std::string_view text) {
  return NameReader(text).read();
}

std::vector<DeviceId> search_devices(const Devices& devices, std::string_view search_value) {
  // Alone, an IPv6 address needs no brackets.
  const auto address = shortest_address(AF_INET6, std::string(search_value));
  const NameParts parts = address ? NameParts{.host = address} : NameReader(search_value).read();
  std::vector<DeviceId> found;
  for (const auto& device : devices) {
    if (device && name_matches(parts, *device)) found.push_back(device->id);
  }
  return found;
}

}  // namespace bacos::ring
