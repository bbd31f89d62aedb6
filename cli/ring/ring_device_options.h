// swift-ring-builder's long form, which names a device with options such as --ip and --device.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "cli/core/command.h"
#include "ring/ring.h"

namespace bacos::cli {

class DeviceOptions {
 public:
  // This object must outlive the command's action.
  void add_to(Command& command);

  bool any_given() const { return !text().empty(); }
  // The given options, for a message.
  std::string text() const;

  // Both throw InputError for what is missing or malformed.
  ring::Device new_device() const;
  std::vector<ring::DeviceId> search(const ring::Devices& devices) const;

 private:
  // In the short form, as far as the replication port.
  std::string place() const;

  std::optional<std::int64_t> id_, region_, zone_, port_, replication_port_;
  std::optional<std::string> ip_, replication_ip_, device_, meta_;
  std::optional<double> weight_;
};

}  // namespace bacos::cli
