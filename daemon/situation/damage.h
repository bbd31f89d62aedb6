// Which disks are down. Each holds up only the moves that touch it, until there are too many.
#pragma once

#include <map>
#include <optional>
#include <set>

#include "daemon/situation/situation.h"

namespace bacos::daemon {

std::optional<Gate> why_down(const Observation& observed, const ring::Device& device);

// The devices that cannot be used just now, and why. Those that are being evacuated are dead
// instead.
std::map<ring::DeviceId, Gate> down_devices(const RingSituation& ring,
                                            const ring::Devices& devices);
std::set<ring::DeviceId> down_device_ids(const RingSituation& ring);

// Whether a disk that is to join has a silent port which the live ring does not name. With
// servers_per_port, only a ring that names it opens it.
bool awaits_ring_to_open_port(const RingSituation& ring);

// Closed while more of the disks with data are down than the operator allows.
std::optional<Gate> damage_gate(const RingSituation& ring);

}  // namespace bacos::daemon
