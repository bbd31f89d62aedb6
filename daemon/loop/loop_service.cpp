#include "daemon/loop/loop_service.h"

#include <malloc.h>

#include <algorithm>
#include <iterator>

#include "base/log.h"
#include "base/stop.h"

namespace bacos::daemon {
namespace {

constexpr std::size_t kKeptJobs = 256;
constexpr std::ptrdiff_t kMaxQueuedJobs = 32;
// Far above any commit or survey.
constexpr auto kHungAfter = std::chrono::minutes(30);

void record_reply(const Reply& reply, Job& job) {
  job.result = reply.result;
  job.command.file = {};  // it may be large, and many jobs are kept
  job.phase = JobPhase::kDone;
  try {
    if (reply.failure) std::rethrow_exception(reply.failure);
  } catch (const std::exception& error) {
    job.result.message = error.what();
    job.phase = dynamic_cast<const NotFound*>(&error) != nullptr     ? JobPhase::kNotFound
                : dynamic_cast<const InputError*>(&error) != nullptr ? JobPhase::kInvalid
                : dynamic_cast<const Refusal*>(&error) != nullptr    ? JobPhase::kRefused
                                                                     : JobPhase::kFailed;
  }
}

// Ids start at the time, so that one from before a restart does not name another job.
std::int64_t first_job_id() {
  const auto now = std::chrono::system_clock::now().time_since_epoch();
  return std::chrono::duration_cast<std::chrono::milliseconds>(now).count();
}

}  // namespace

LoopService::LoopService(Controller& controller, std::function<double()> before_cycle)
    : controller_(controller),
      before_cycle_(std::move(before_cycle)),
      snapshot_(controller.snapshot()),
      last_job_id_(first_job_id()) {
  const std::chrono::milliseconds interval(controller.config().etcd.lease_seconds * 1000 / 4);
  if (!controller.config().etcd.endpoints.empty()) {
    renewals_ = std::jthread(
        [this, interval](const std::stop_token& stop) { renew_lease(stop, interval); });
  }
  controller.on_news([this] { wake(); });
  loop_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

LoopService::~LoopService() {
  loop_ = {};
  renewals_ = {};
  controller_.on_news({});
  controller_.stop();
}

std::shared_ptr<const Snapshot> LoopService::snapshot() const {
  const std::lock_guard lock(mutex_);
  return snapshot_;
}

std::int64_t LoopService::submit(Command command) {
  const std::lock_guard lock(mutex_);
  const auto unfinished = std::ranges::count(jobs_, false, &Job::finished);
  // Twice the room for `pause`, which slow plans must not crowd out.
  if (unfinished >= (is_urgent(command) ? 2 : 1) * kMaxQueuedJobs) {
    throw Refusal("too many requests are waiting; try again shortly");
  }
  if (jobs_.size() >= kKeptJobs) jobs_.erase(std::ranges::find_if(jobs_, &Job::finished));
  jobs_.push_back({.id = ++last_job_id_, .command = std::move(command)});
  woken_ = true;
  changed_.notify_all();
  return last_job_id_;
}

std::optional<Job> LoopService::job(std::int64_t id, std::chrono::milliseconds patience) const {
  std::unique_lock lock(mutex_);
  const auto find = [&] { return std::ranges::find(jobs_, id, &Job::id); };
  changed_.wait_for(lock, patience, [&] { return find() == jobs_.end() || find()->finished(); });
  return find() == jobs_.end() ? std::nullopt : std::optional(*find());
}

std::vector<AuditEntry> LoopService::audit(std::size_t limit,
                                           std::optional<std::int64_t> before_id) const {
  return controller_.store().audit(limit, before_id);
}

double LoopService::snapshot_age_seconds() const {
  const std::lock_guard lock(mutex_);
  return std::chrono::duration<double>(std::chrono::steady_clock::now() - cycle_ended_).count();
}

bool LoopService::alive() const {
  const std::lock_guard lock(mutex_);
  return is_idle_ || std::chrono::steady_clock::now() - last_progress_ < kHungAfter;
}

void LoopService::reconfigure(const Config& config) {
  const std::lock_guard lock(mutex_);
  new_config_ = config;
}

void LoopService::run(const std::stop_token& stop) try {
  SteadyTime next_cycle;
  while (!stop.stop_requested()) {
    hand_over_requests();
    if (const SteadyTime now = std::chrono::steady_clock::now(); now >= next_cycle) {
      const double seconds =
          before_cycle_ ? before_cycle_() : controller_.config().balance.cycle_seconds;
      next_cycle = now + std::chrono::milliseconds(static_cast<std::int64_t>(1000 * seconds));
      malloc_trim(0);  // each cycle frees the last one's facts, and leaves holes in the heap
      controller_.begin_cycle();
    }
    std::vector<Reply> replies;
    while (controller_.has_news() && !stop.stop_requested())
      std::ranges::move(controller_.handle_news(), std::back_inserter(replies));
    finish_jobs(replies);
    std::unique_lock lock(mutex_);
    is_idle_ = !controller_.awaits_observation();
    changed_.wait_until(lock, stop, next_cycle, [this] { return std::exchange(woken_, false); });
    if (std::exchange(is_idle_, false)) last_progress_ = std::chrono::steady_clock::now();
  }
} catch (const Cancelled&) {
  log::debug("the control loop stopped waiting for etcd");
}

void LoopService::hand_over_requests() {
  const std::lock_guard lock(mutex_);
  if (new_config_) controller_.reconfigure(*std::exchange(new_config_, std::nullopt));
  for (Job& job : jobs_) {
    if (job.phase != JobPhase::kQueued) continue;
    job.phase = JobPhase::kRunning;
    controller_.submit(job.id, job.command);
  }
}

void LoopService::finish_jobs(const std::vector<Reply>& replies) {
  std::shared_ptr<const Snapshot> snapshot = controller_.snapshot();
  const std::lock_guard lock(mutex_);
  if (snapshot->cycles != snapshot_->cycles) cycle_ended_ = std::chrono::steady_clock::now();
  snapshot_.swap(snapshot);
  for (const Reply& reply : replies)
    record_reply(reply, *std::ranges::find(jobs_, reply.ticket, &Job::id));
  changed_.notify_all();
}

void LoopService::wake() {
  const std::lock_guard lock(mutex_);
  woken_ = true;
  changed_.notify_all();
}

// On a thread of its own, since a commit of large rings may take longer than a lease.
void LoopService::renew_lease(const std::stop_token& stop, std::chrono::milliseconds interval) {
  while (!stop.stop_requested()) {
    if (alive()) controller_.keep_lease();
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, stop, interval, [] { return false; });
  }
}

}  // namespace bacos::daemon
