// All that a decision knows of the world.
#pragma once

#include <cstdint>
#include <map>
#include <memory>

#include "daemon/observe/local_files.h"
#include "daemon/observe/observation.h"
#include "daemon/state/config.h"
#include "daemon/storage/coordinator.h"

namespace bacos::daemon {

// Cheap to copy. What it points to never changes, and is never null.
struct Facts {
  Moment now;
  std::shared_ptr<const Config> config;
  std::int64_t config_version = 0;  // grows with each reload
  std::int64_t state_reloads = 0;   // grows when the state is taken over from the shared store
  Leadership leadership;
  std::shared_ptr<const Observation> observed = std::make_shared<Observation>();
  std::map<RingId, std::shared_ptr<const LocalFiles>> files;  // of those that have been read
};

}  // namespace bacos::daemon
