// The state as the database and etcd hold it. Nothing here is published.
#pragma once

#include <string>
#include <string_view>

#include "daemon/state/measurements.h"
#include "daemon/state/state.h"

namespace bacos::daemon {

inline constexpr int kStateFormat = 2;

std::string serialize_state(const State& state);
// Reads every format up to this release's. The blobs have only their ids. Throws InputError.
State parse_state(std::string_view bytes, std::string_view source);

// The disks' measurements, as daemons share them.
std::string serialize_measurements(const Measurements& measurements);
Measurements parse_measurements(std::string_view bytes);

}  // namespace bacos::daemon
