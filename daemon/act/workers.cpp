#include "daemon/act/workers.h"

#include <exception>
#include <variant>

#include "base/invariant.h"

namespace bacos::daemon {

Workers::Workers(const Workplace& workplace, Launcher launcher)
    : workplace_(workplace), launcher_(std::move(launcher)) {}

Workers::~Workers() {
  for (auto& [key, job] : running_) job.stop.request_stop();
}

void Workers::on_end(std::function<void()> wake) {
  const std::lock_guard lock(mutex_);
  wake_ = std::move(wake);
}

void Workers::start(Effect effect, std::shared_ptr<const Situation> situation) {
  const JobKey key = effect.key();
  invariant(!is_running(key), "two jobs with one key never run at once");
  Running job;
  auto task = [this, effect = std::move(effect), situation = std::move(situation),
               stop = job.stop.get_token()] { work(effect, situation, stop); };
  if (launcher_) {
    launcher_(std::move(task));
  } else {
    job.thread = std::jthread(std::move(task));
  }
  running_.emplace(key, std::move(job));
}

void Workers::cancel(const JobKey& key) {
  if (is_running(key)) running_.at(key).stop.request_stop();
}

std::set<JobKey> Workers::running() const {
  std::set<JobKey> keys;
  for (const auto& [key, job] : running_) keys.insert(key);
  return keys;
}

bool Workers::has_ended_jobs() const {
  const std::lock_guard lock(mutex_);
  return !ended_.empty();
}

EndedJobs Workers::take_ended_jobs() {
  std::unique_lock lock(mutex_);
  std::vector<Ended> taken = std::exchange(ended_, {});
  lock.unlock();
  EndedJobs jobs;
  for (Ended& ended : taken) {
    if (running_.extract(ended.key).mapped().stop.stop_requested()) continue;
    if (ended.job) {
      jobs.finished.emplace(ended.key, std::move(*ended.job));
    } else {
      jobs.failed.emplace(ended.key, std::move(ended.failure));
    }
  }
  return jobs;
}

void Workers::work(const Effect& effect, const std::shared_ptr<const Situation>& situation,
                   const std::stop_token& stop) {
  Ended ended{effect.key()};
  const JobContext context{workplace_, *situation, effect.ring, stop};
  const auto run_request = [&]<typename Request>(const Request& request) {
    return std::make_any<typename Request::Result>(run(request, context));
  };
  try {
    if (!stop.stop_requested())
      ended.job = {effect.request, situation, std::visit(run_request, effect.request)};
  } catch (const std::exception& error) {
    ended.failure = (effect.ring ? effect.ring->text() + ": " : "") + error.what();
  }
  const std::lock_guard lock(mutex_);
  ended_.push_back(std::move(ended));
  if (wake_) wake_();
}

}  // namespace bacos::daemon
