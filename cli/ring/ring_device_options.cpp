#include "cli/ring/ring_device_options.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/text.h"
#include "ring/naming.h"

namespace bacos::cli {
namespace {

template <typename Value>
std::string tagged(std::string_view tag, const std::optional<Value>& value) {
  return value ? fmt::format("{}{}", tag, *value) : "";
}

// In lower case, since a capital R would begin the replication address.
std::string host_in_short_form(const std::optional<std::string>& host) {
  const std::string text = to_lower(host.value_or(""));
  return text.find(':') == std::string::npos || text.starts_with('[') ? text : "[" + text + "]";
}

}  // namespace

void DeviceOptions::add_to(Command& command) {
  command.option("-u,--id", id_, "The device's id");
  command.option("-r,--region", region_, "Its region");
  command.option("-z,--zone", zone_, "Its zone");
  command.option("-i,--ip", ip_, "Its address");
  command.option("-p,--port", port_, "Its port");
  command.option("-j,--replication-ip", replication_ip_, "Its address for replication");
  command.option("-q,--replication-port", replication_port_, "Its port for replication");
  command.option("-d,--device", device_, "Its name, such as sda");
  command.option("-w,--weight", weight_, "Its weight; in a search, the one that it has now");
  command.option("-m,--meta", meta_, "Its note");
}

std::string DeviceOptions::text() const {
  return std::string(
      trim(tagged(" --id ", id_) + tagged(" --region ", region_) + tagged(" --zone ", zone_) +
           tagged(" --ip ", ip_) + tagged(" --port ", port_) +
           tagged(" --replication-ip ", replication_ip_) +
           tagged(" --replication-port ", replication_port_) + tagged(" --device ", device_) +
           tagged(" --weight ", weight_) + tagged(" --meta ", meta_)));
}

std::string DeviceOptions::place() const {
  std::string text = tagged("d", id_) + tagged("r", region_) + tagged("z", zone_) + "-" +
                     host_in_short_form(ip_) + tagged(":", port_);
  if (replication_ip_ || replication_port_) {
    text += "R" + host_in_short_form(replication_ip_) + tagged(":", replication_port_);
  }
  return text;
}

ring::Device DeviceOptions::new_device() const {
  if (!zone_ || !ip_ || !port_ || !device_ || !weight_) {
    throw InputError("a new device needs --zone, --ip, --port, --device and --weight");
  }
  if (device_->empty() || *device_ != trim(*device_) || device_->find('/') != std::string::npos) {
    throw InputError(fmt::format("--device \"{}\" is not the name of one folder", *device_));
  }
  DeviceOptions whole = *this;
  whole.replication_ip_ = replication_ip_.value_or(*ip_);
  whole.replication_port_ = replication_port_.value_or(*port_);
  ring::Device device = ring::parse_device(whole.place() + "/disk");
  device.device = *device_;  // the short form would take all after a '_' for the note
  device.meta = meta_.value_or("");
  device.weight = *weight_;
  return device;
}

std::vector<ring::DeviceId> DeviceOptions::search(const ring::Devices& devices) const {
  std::vector<ring::DeviceId> found = ring::search_devices(devices, place() + tagged("_", meta_));
  std::erase_if(found, [&](ring::DeviceId id) {
    const std::optional<ring::Device>& device = devices[id];
    return !device || (device_ && device->device != *device_) ||
           (weight_ && device->weight != *weight_);
  });
  return found;
}

}  // namespace bacos::cli
