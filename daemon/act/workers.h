// Runs jobs away from the control loop, and keeps their results for it.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <stop_token>
#include <string>
#include <thread>
#include <vector>

#include "daemon/act/runners.h"

namespace bacos::daemon {

// Gets the work of one job, and must run it once, or never. A simulation chooses when.
using Launcher = std::function<void(std::function<void()>)>;

struct EndedJobs {
  std::map<JobKey, FinishedJob> finished;
  std::map<JobKey, std::string> failed;
};

// Used from one thread.
class Workers {
 public:
  // Without a launcher each job gets a thread.
  Workers(const Workplace& workplace, Launcher launcher);
  // Cancels all jobs, and waits for their threads.
  ~Workers();

  // `wake` is called on a worker's thread whenever a job ends.
  void on_end(std::function<void()> wake);

  // Precondition: no job with its key is running.
  void start(Effect effect, std::shared_ptr<const Situation> situation);
  // The job counts as running until it has noticed, and then gives no result.
  void cancel(const JobKey& key);
  std::set<JobKey> running() const;
  bool is_running(const JobKey& key) const { return running_.contains(key); }

  bool has_ended_jobs() const;
  EndedJobs take_ended_jobs();

 private:
  struct Running {
    std::stop_source stop;
    std::jthread thread;
  };

  struct Ended {
    JobKey key;
    std::optional<FinishedJob> job;
    std::string failure;
  };

  void work(const Effect& effect, const std::shared_ptr<const Situation>& situation,
            const std::stop_token& stop);

  Workplace workplace_;
  Launcher launcher_;
  mutable std::mutex mutex_;  // guards the next two
  std::vector<Ended> ended_;
  std::function<void()> wake_;
  std::map<JobKey, Running> running_;
};

}  // namespace bacos::daemon
