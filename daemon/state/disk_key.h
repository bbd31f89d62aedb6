// How the daemon names a disk, whichever rings it is in.
#pragma once

#include <compare>
#include <string>

#include "ring/ring.h"

namespace bacos::daemon {

// Without the port: a node mounts a name once, and policies may reach it through different ports.
struct DiskKey {
  std::string host;
  std::string device;

  std::string text() const { return host + "/" + device; }
  auto operator<=>(const DiskKey&) const = default;
};

inline DiskKey key_of(const ring::Device& device) {
  return {device.ip, device.device};
}

}  // namespace bacos::daemon
