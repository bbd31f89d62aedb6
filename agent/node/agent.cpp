#include "agent/node/agent.h"

#include <fmt/core.h>
#include <unistd.h>

#include "base/digest.h"
#include "base/text.h"

namespace bacos::agent {
namespace {

// A new ring is written beside the old one, and may be larger.
std::optional<AgentProblem> lack_of_room_for_a_ring(const Path& swift_dir) {
  std::error_code failure;
  std::uintmax_t needed_bytes = kMiB;
  for (const auto& entry : std::filesystem::directory_iterator(swift_dir, failure)) {
    if (!entry.path().native().ends_with(".ring.gz")) continue;
    const std::uintmax_t bytes = entry.file_size(failure);
    if (!failure) needed_bytes = std::max(needed_bytes, 2 * bytes);
  }
  const std::uintmax_t free_bytes = std::filesystem::space(swift_dir, failure).available;
  if (failure || free_bytes >= needed_bytes) return std::nullopt;
  return AgentProblem{
      fmt::format("has {} free in {}, too little for a new ring",
                  format_bytes(static_cast<double>(free_bytes)), swift_dir.string()),
      fmt::format("there, free at least {} on that file system",
                  format_bytes(static_cast<double>(needed_bytes)))};
}

}  // namespace

Agent::Agent(AgentConfig config)
    : config_(std::move(config)),
      run_id_(random_hex(8)),
      disks_(config_.devices_dir, config_.mount_check),
      installer_(config_.swift_dir, config_.state_dir),
      fio_jobs_(disks_, config_.parallel_measurements) {}

AgentStatus Agent::status() {
  AgentStatus status{.fence = installer_.fence(),
                     .rings = installer_.rings(),
                     .read_weights_md5 = installer_.read_weights_md5(),
                     .disks = disks_.reports(),
                     .run_id = run_id_,
                     .mount_check = config_.mount_check};
  status.uptime_seconds =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - started_).count();
  const std::chrono::duration<double> interval(config_.probe_seconds);
  const std::scoped_lock lock(probes_mutex_);
  for (DiskReport& disk : status.disks) {
    if (!disk.mounted || config_.probe_seconds == 0) continue;
    disk.probe =
        probes_.try_emplace(disk.name, disks_, disk.name, interval).first->second.counters();
  }
  return status;
}

swift::RoutingWindow Agent::routing(double seconds) {
  const std::scoped_lock lock(routing_mutex_);
  return routing_.look(seconds);
}

AgentChecks Agent::checks() const {
  AgentChecks checks;
  const auto require_writable = [&](const Path& folder, std::string_view purpose) {
    if (::eaccess(folder.c_str(), W_OK | X_OK) == 0) return;
    checks.problems.push_back(
        {fmt::format("cannot write {} to {}: {}", purpose, folder.string(), errno_text()),
         fmt::format("there, run 'chgrp swift {0} && chmod g+w {0}'; under systemd, also list the "
                     "folder in ReadWritePaths",
                     folder.string())});
  };
  require_writable(config_.swift_dir, "rings");
  if (const auto problem = lack_of_room_for_a_ring(config_.swift_dir))
    checks.problems.push_back(*problem);
  require_writable(config_.state_dir, "its state");
  for (const DiskReport& disk : disks_.reports()) {
    if (disk.mounted) require_writable(config_.devices_dir / disk.name, "scratch files");
  }
  if (config_.mover.enabled)
    std::ranges::copy(mover_problems(config_, disks_), std::back_inserter(checks.problems));
  try {
    checks.fio_version = classifier::fio_version();
  } catch (const InputError&) {
    checks.fio_version.clear();  // no problem on a proxy
  }
  return checks;
}

}  // namespace bacos::agent
