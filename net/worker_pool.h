// Threads that run handlers, and the queue before them.
#pragma once

#include <condition_variable>
#include <cstddef>
#include <deque>
#include <functional>
#include <mutex>
#include <stop_token>
#include <thread>
#include <vector>

namespace bacos::net {

// All methods are thread-safe.
class WorkerPool {
 public:
  struct Job {
    std::function<void()> run;  // must not throw
    std::stop_source stop;      // set by the caller to withdraw the job, and by the pool as it ends
  };

  WorkerPool(std::size_t threads, std::size_t max_waiting);
  // Stops, and waits for the running jobs to return.
  ~WorkerPool() { stop(); }
  WorkerPool(const WorkerPool&) = delete;
  WorkerPool& operator=(const WorkerPool&) = delete;

  // False if all threads are busy and `max_waiting` jobs wait. Withdrawn jobs that still wait give
  // up their places: they are destroyed here, on the caller's thread, and never run.
  [[nodiscard]] bool submit(Job job);
  // Tells the running jobs to stop, and starts no more. Does not wait.
  void stop();

 private:
  void work(const std::stop_token& ending);

  std::size_t max_waiting_;
  std::mutex mutex_;
  std::condition_variable_any submitted_;
  std::deque<Job> waiting_;
  std::size_t running_ = 0;
  std::vector<std::jthread> threads_;  // last, so that they end before the rest goes
};

}  // namespace bacos::net
