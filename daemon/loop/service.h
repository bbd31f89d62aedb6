// The running daemon, as the API sees it.
#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "daemon/loop/snapshot.h"
#include "daemon/state/command.h"
#include "daemon/state/config.h"

namespace bacos::daemon {

enum class JobPhase : std::uint8_t {
  kQueued,
  kRunning,
  kDone,
  kInvalid,   // bad input
  kNotFound,  // no such proposal, rollout or device
  kRefused,   // stale, unsafe just now, or this daemon does not lead
  kFailed,
};

// A command, which the control loop carries out.
struct Job {
  std::int64_t id = 0;
  Command command;
  JobPhase phase = JobPhase::kQueued;
  CommandResult result;  // after a failure its message is the cause

  bool finished() const { return phase != JobPhase::kQueued && phase != JobPhase::kRunning; }
};

// All methods are thread-safe.
class Service {
 public:
  virtual ~Service() = default;

  // Cheap, never null. The pointer changes when the content does, and before a job is finished.
  virtual std::shared_ptr<const Snapshot> snapshot() const = 0;
  // Throws Refusal while too many jobs wait.
  virtual std::int64_t submit(Command command) = 0;
  // Waits up to `patience` for the job to finish. Only recent jobs are known.
  virtual std::optional<Job> job(std::int64_t id, std::chrono::milliseconds patience) const = 0;
  // Newest first, starting below `before_id` if that is given. Reads the database.
  virtual std::vector<AuditEntry> audit(std::size_t limit,
                                        std::optional<std::int64_t> before_id) const = 0;
  // How long ago the snapshot's cycle ended; before the first, how long ago the service began.
  virtual double snapshot_age_seconds() const { return 0; }
  // False once the control loop has hung.
  virtual bool alive() const = 0;
  // Takes effect with the next cycle.
  virtual void reconfigure(const Config& config) = 0;
};

}  // namespace bacos::daemon
