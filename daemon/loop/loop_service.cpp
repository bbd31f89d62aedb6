#include "daemon/loop/loop_service.h"

#include <algorithm>

namespace bacos::daemon {
namespace {

constexpr std::size_t kKeptJobs = 256;
constexpr std::ptrdiff_t kMaxQueuedJobs = 32;
// Far above any plan, survey or publication.
constexpr auto kHungAfter = std::chrono::minutes(30);

JobPhase phase_after(const std::exception& error) {
  if (dynamic_cast<const NotFound*>(&error) != nullptr) return JobPhase::kNotFound;
  if (dynamic_cast<const InputError*>(&error) != nullptr) return JobPhase::kInvalid;
  return dynamic_cast<const Refusal*>(&error) != nullptr ? JobPhase::kRefused : JobPhase::kFailed;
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
  loop_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
}

LoopService::~LoopService() {
  loop_ = {};
  renewals_ = {};
  controller_.resign();
}

std::shared_ptr<const Snapshot> LoopService::snapshot() const {
  const std::lock_guard lock(mutex_);
  return snapshot_;
}

std::int64_t LoopService::submit(Command command) {
  const std::lock_guard lock(mutex_);
  if (std::ranges::count(jobs_, JobPhase::kQueued, &Job::phase) >= kMaxQueuedJobs) {
    throw Refusal("too many requests are waiting; try again shortly");
  }
  if (jobs_.size() >= kKeptJobs) jobs_.pop_front();
  jobs_.push_back({.id = ++last_job_id_, .command = std::move(command)});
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

bool LoopService::alive() const {
  const std::lock_guard lock(mutex_);
  return !busy_since_ || std::chrono::steady_clock::now() - *busy_since_ < kHungAfter;
}

void LoopService::reconfigure(const Config& config) {
  const std::lock_guard lock(mutex_);
  new_config_ = config;
}

void LoopService::run(const std::stop_token& stop) {
  std::unique_lock lock(mutex_);
  SteadyTime next_cycle;
  bool cycled_last = false;
  while (!stop.stop_requested()) {
    const SteadyTime now = std::chrono::steady_clock::now();
    busy_since_ = now;
    if (new_config_) controller_.reconfigure(*std::exchange(new_config_, std::nullopt));
    // When both are due they take turns, so neither slow cycles nor many jobs starve the other.
    Job* queued = cycled_last || now < next_cycle ? next_queued_job() : nullptr;
    cycled_last = queued == nullptr;
    if (queued != nullptr) {
      queued->phase = JobPhase::kRunning;
      Job job = *queued;
      lock.unlock();
      job = carry_out(std::move(job));
      lock.lock();
      *std::ranges::find(jobs_, job.id, &Job::id) = job;
    } else {
      lock.unlock();
      const double seconds =
          before_cycle_ ? before_cycle_() : controller_.config().balance.cycle_seconds;
      next_cycle = now + std::chrono::milliseconds(static_cast<std::int64_t>(1000 * seconds));
      controller_.run_cycle();
      lock.lock();
    }
    snapshot_ = controller_.snapshot();
    busy_since_.reset();
    changed_.notify_all();
    changed_.wait_until(lock, stop, next_cycle, [this] { return next_queued_job() != nullptr; });
  }
}

// On a thread of its own, since a plan may take longer than a lease.
void LoopService::renew_lease(const std::stop_token& stop, std::chrono::milliseconds interval) {
  while (!stop.stop_requested()) {
    if (alive()) controller_.keep_lease();
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, stop, interval, [] { return false; });
  }
}

Job LoopService::carry_out(Job job) {
  try {
    job.result = controller_.execute(job.command);
    job.phase = JobPhase::kDone;
  } catch (const std::exception& error) {
    job.result.message = error.what();
    job.phase = phase_after(error);
  }
  return job;
}

Job* LoopService::next_queued_job() {
  const auto found = std::ranges::find(jobs_, JobPhase::kQueued, &Job::phase);
  return found == jobs_.end() ? nullptr : &*found;
}

}  // namespace bacos::daemon
