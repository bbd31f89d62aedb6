#pragma once

#include <string>

#include "daemon/loop/snapshot.h"

namespace bacos::api {

// Prometheus's text format. Built from the snapshot alone, so a removed disk leaves no series.
std::string metrics_text(const daemon::Snapshot& snapshot);

}  // namespace bacos::api
