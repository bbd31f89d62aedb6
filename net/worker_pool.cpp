#include "net/worker_pool.h"

#include <utility>

namespace bacos::net {

WorkerPool::WorkerPool(std::size_t threads, std::size_t max_waiting) : max_waiting_(max_waiting) {
  while (threads_.size() < threads)
    threads_.emplace_back([this](const std::stop_token& ending) { work(ending); });
}

bool WorkerPool::submit(Job job) {
  const std::lock_guard lock(mutex_);
  std::erase_if(waiting_, [](const Job& waiting) { return waiting.stop.stop_requested(); });
  const std::size_t idle = threads_.size() - running_;
  if (waiting_.size() >= idle && waiting_.size() - idle >= max_waiting_) return false;
  waiting_.push_back(std::move(job));
  submitted_.notify_one();
  return true;
}

void WorkerPool::stop() {
  for (std::jthread& thread : threads_) thread.request_stop();
}

void WorkerPool::work(const std::stop_token& ending) {
  std::unique_lock lock(mutex_);
  while (submitted_.wait(lock, ending, [this] { return !waiting_.empty(); }) &&
         !ending.stop_requested()) {
    Job job = std::move(waiting_.front());
    waiting_.pop_front();
    ++running_;
    lock.unlock();
    {
      const std::stop_callback pass_on(ending, [&job] { job.stop.request_stop(); });
      job.run();
    }
    lock.lock();
    --running_;
  }
}

}  // namespace bacos::net
