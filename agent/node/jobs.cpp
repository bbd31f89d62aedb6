#include "agent/node/jobs.h"

#include <algorithm>

#include "base/digest.h"
#include "base/log.h"

namespace bacos::agent {

FioJobs::FioJobs(const AgentDisks& disks, int parallel_runs) : disks_(disks) {
  for (int started = 0; started < parallel_runs; ++started) {
    workers_.emplace_back([this](const std::stop_token& stop) { work(stop); });
  }
}

FioJob FioJobs::start(const std::string& disk, const classifier::FioOptions& options) {
  constexpr std::size_t kKeptJobs = 1000;
  disks_.mounted_folder(disk);
  const std::scoped_lock lock(mutex_);
  for (const Entry& entry : entries_) {
    if (entry.job.disk == disk && !entry.job.finished()) return entry.job;
  }
  const auto oldest =
      std::ranges::find_if(entries_, [](const Entry& entry) { return entry.job.finished(); });
  if (entries_.size() >= kKeptJobs && oldest != entries_.end()) entries_.erase(oldest);
  entries_.push_back({{.id = random_hex(8), .disk = disk}, options});
  queued_.notify_all();
  return entries_.back().job;
}

std::optional<FioJob> FioJobs::find(const std::string& id) const {
  const std::scoped_lock lock(mutex_);
  for (const Entry& entry : entries_) {
    if (entry.job.id == id) return entry.job;
  }
  return std::nullopt;
}

void FioJobs::work(const std::stop_token& stop) {
  const auto next = [this] {
    return std::ranges::find(entries_, FioJob::State::kQueued,
                             [](const Entry& entry) { return entry.job.state; });
  };
  std::unique_lock lock(mutex_);
  while (queued_.wait(lock, stop, [&] { return next() != entries_.end(); }) &&
         !stop.stop_requested()) {
    Entry& entry = *next();  // stays in the list until it has finished
    entry.job.state = FioJob::State::kRunning;
    Entry copy = entry;
    lock.unlock();
    FioJob finished = run(std::move(copy), stop);
    lock.lock();
    entry.job = std::move(finished);
  }
}

FioJob FioJobs::run(Entry entry, const std::stop_token& stop) const {
  FioJob& job = entry.job;
  try {
    job.measurement =
        classifier::measure_folder(disks_.mounted_folder(job.disk), entry.options, stop);
    job.state = FioJob::State::kDone;
    log::info("measured {}: {:.0f} IOPS", job.disk, job.measurement->iops());
  } catch (const std::exception& error) {
    job.error = error.what();
    job.state = FioJob::State::kFailed;
    log::warning("could not measure {}: {}", job.disk, job.error);
  }
  return job;
}

}  // namespace bacos::agent
