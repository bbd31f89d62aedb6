#include "agent/node/mover.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/process/process.h"
#include "base/text.h"

namespace bacos::agent {
namespace {

constexpr double kLongestLeaseSeconds = 4 * 3600;
// A run works for its share of each such time. A suspended one may hold a partition's lock, for
// which a client's write then waits, so it is short.
constexpr double kTurnSeconds = 0.32;
constexpr double kStartUpSeconds = 0.5;  // in which Python loads Swift, and touches no disk

std::string failure_of(const std::string& program, const ProcessResult& result) {
  if (result.succeeded()) return "";
  if (result.stopped) return "it was ended, since its orders ran out or a new leader came";
  const std::string_view errors = trim(result.errors);
  return fmt::format("{} ended with {}: {}", program, result.exit_code,
                     errors.substr(errors.rfind('\n') + 1, 300));
}

}  // namespace

std::vector<CopyReport> Mover::follow(const CopyOrders& orders, std::uint64_t fence) {
  if (!is_enabled_) throw Refusal("its mover is off; set enabled = true under [mover]");
  if (orders.runs.size() > CopyOrders::kMostRuns)
    throw InputError(fmt::format("a node takes at most {} copies", CopyOrders::kMostRuns));
  if (orders.receiving_disks.size() > CopyOrders::kMostReceivingDisks)
    throw InputError(
        fmt::format("a node receives on at most {} disks", CopyOrders::kMostReceivingDisks));
  if (!(orders.lease_seconds > 0 && orders.lease_seconds <= kLongestLeaseSeconds))
    throw InputError(fmt::format("lease_seconds must be from 1 to {}", kLongestLeaseSeconds));
  const std::scoped_lock lock(mutex_);
  installer_.raise_fence(fence);
  lease_end_ = Clock::now() + std::chrono::milliseconds(std::lround(1000 * orders.lease_seconds));
  // Nobody waits for one to end, since a process on a hung disk cannot be killed.
  for (Running& running : running_) {
    if (std::ranges::count(orders.runs, running.id, &CopyRun::id) > 0) continue;
    running.id.clear();
    running.thread.request_stop();
  }
  running_.remove_if([](const Running& running) { return running.id.empty() && running.ended; });
  write_back(orders.receiving_disks);
  std::vector<CopyReport> reports;
  for (const CopyRun& run : orders.runs) {
    const auto known = std::ranges::find(running_, run.id, &Running::id);
    Running& running = known != running_.end() ? *known : start(run, fence);
    running.share = std::max(run.share, kLeastCopyShare);
    const bool ended = running.ended;
    reports.push_back({run.id, ended, running.worked_seconds, ended ? running.error : ""});
  }
  return reports;
}

void Mover::write_back(std::set<std::string> disks) {
  writebacks_.remove_if([](const Writeback& writeback) { return writeback.has_ended(); });
  for (Writeback& writeback : writebacks_) {
    if (disks.erase(writeback.disk()) == 0) writeback.stop();
  }
  for (const std::string& disk : disks) writebacks_.emplace_back(disks_, disk, lease_end_);
}

Mover::Running& Mover::start(const CopyRun& run, std::uint64_t fence) {
  Running& running = running_.emplace_back();
  running.id = run.id;
  running.fence = fence;
  try {
    const std::vector<RingReport> rings = installer_.rings();
    const auto ring = std::ranges::find(rings, run.ring, &RingReport::name);
    const bool is_sound = ring != rings.end() && ring->fault.empty();
    running.thread = std::jthread(
        [this, &running, command = commands_.command_for(run, is_sound ? ring->md5 : "")](
            const std::stop_token& stop) { work(running, command, stop); });
  } catch (const std::exception& error) {
    running.error = error.what();
    running.ended = true;
  }
  return running;
}

void Mover::work(Running& running, const std::vector<std::string>& command,
                 const std::stop_token& stop) {
  const Clock::time_point started = Clock::now();
  double last_s = 0;
  bool works = true;
  const auto steer = [&] {
    const Clock::time_point now = Clock::now();
    const double now_s = std::chrono::duration<double>(now - started).count();
    if (works) running.worked_seconds += now_s - last_s;
    last_s = now_s;
    if (stop.stop_requested() || now > lease_end_.load() || installer_.fence() > running.fence)
      return Steering::kStop;
    works = now_s < kStartUpSeconds || std::fmod(now_s / kTurnSeconds, 1) < running.share;
    return works ? Steering::kRun : Steering::kSuspend;
  };
  try {
    running.error = failure_of(command.front(), run_tied_process(command, steer));
  } catch (const std::exception& error) {
    running.error = error.what();
  }
  running.ended = true;
}

}  // namespace bacos::agent
