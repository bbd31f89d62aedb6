// A decision while it is being made.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "daemon/decide/draft/decision.h"

namespace bacos::daemon {

// Both must outlive it.
class Draft {
 public:
  Draft(Decision& decision, const News& fresh)
      : all(decision.next), news(fresh), decision_(decision) {}

  // Adds an audit entry.
  void record(AuditEntry entry);
  void reply(Reply answer) { decision_.replies.push_back(std::move(answer)); }
  // Raises an alert about a fault of the daemon's own.
  void fail(std::string failure) { decision_.failure = std::move(failure); }
  // Takes all that `work` changed back if it throws. Ends the life of every RingDraft.
  void all_or_nothing(const std::function<void(Draft&)>& work);

  template <typename Request>
  bool is_running(std::optional<RingId> ring = {}) const {
    return is_running(JobKey::of<Request>(ring));
  }

  // Returns whether the job will run: not if one with its key does, or has just failed.
  template <typename Request>
  bool start(Request request, std::optional<RingId> ring = {}) {
    return start_effect({std::move(request), ring});
  }

  template <typename Request>
  void cancel(std::optional<RingId> ring) {
    cancel(JobKey::of<Request>(ring));
  }

  template <typename Request>
  std::optional<Finished<Request>> finished(std::optional<RingId> ring = {}) const {
    const auto found = news.finished.find(JobKey::of<Request>(ring));
    if (found == news.finished.end()) return std::nullopt;
    const FinishedJob& job = found->second;
    return Finished<Request>{std::get<Request>(job.request), *job.then,
                             std::any_cast<const typename Request::Result&>(job.result)};
  }

  // The result of the job that a command waits for, which this starts. Throws Error if it failed.
  template <typename Request>
  std::optional<typename Request::Result> awaited(Request request) {
    if (const auto failure = news.failed.find(JobKey::of<Request>()); failure != news.failed.end())
      throw Error(failure->second);
    if (const auto job = finished<Request>(); job && job->request.ticket == request.ticket)
      return job->result;
    start(std::move(request));
    return std::nullopt;
  }

  Situation& all;
  const News& news;

 private:
  bool is_running(const JobKey& key) const;
  bool start_effect(Effect effect);
  void cancel(const JobKey& key);

  Decision& decision_;
};

// One ring's part of it. What takes a RingSituation instead can change nothing.
class RingDraft : public RingSituation {
 public:
  RingDraft(Draft& whole, const PolicyConfig& configured)
      : RingSituation(whole.all, configured), draft(whole) {}

  using RingSituation::memory;
  using RingSituation::state;
  RingState& state() { return draft.all.state.rings.at(id()); }
  RingMemory& memory() { return draft.all.memory.rings.at(id()); }

  void record(const std::string& actor, const std::string& action, const std::string& reason);
  // Ends the waits for the next plan or step, and cancels the work on them.
  void overturn_plans();

  template <typename Request>
  bool is_running() const {
    return draft.is_running<Request>(id());
  }

  template <typename Request>
  bool start(Request request) {
    return draft.start(std::move(request), id());
  }

  template <typename Request>
  std::optional<Finished<Request>> finished() const {
    return draft.finished<Request>(id());
  }

  // The same, unless plans were overturned while it ran.
  template <typename Request>
  std::optional<Finished<Request>> finished_in_time() const {
    auto job = finished<Request>();
    if (job && job->then.memory.rings.at(id()).revision != memory().revision) return std::nullopt;
    return job;
  }

  Draft& draft;
};

// The rings whose builder has been read.
std::vector<RingDraft> known_rings(Draft& draft);
// The object rings among them.
std::vector<RingDraft> balanced_rings(Draft& draft);

}  // namespace bacos::daemon
