// The control loop, and the only code that commits. It has no thread and no sleep of its own, so
// the same code runs against Swift and against a simulation.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "daemon/act/workers.h"
#include "daemon/decide/draft/decision.h"
#include "daemon/loop/snapshot.h"
#include "daemon/storage/ledger.h"

namespace bacos::daemon {

// Used from one thread, except keep_lease(). No method waits for anything but the database and
// etcd.
class Controller {
 public:
  // `shared` is null for a single daemon. All must outlive the controller.
  Controller(Config config, const Clock& clock, Cluster& cluster, Store& store, SharedStore* shared,
             Launcher launcher = {});

  // These three only make news.
  void begin_cycle();
  // Tickets must grow, from 1.
  void submit(std::int64_t ticket, Command command);
  void reconfigure(const Config& config);

  bool has_news() const { return has_news_ || workers_.has_ended_jobs(); }
  // `wake` is called on a worker's thread when it has made news.
  void on_news(std::function<void()> wake) { workers_.on_end(std::move(wake)); }
  // Facts, decision, one commit, effects. A failure becomes an alert, and the next cycle starts
  // again from the committed state.
  std::vector<Reply> handle_news();

  std::shared_ptr<const Snapshot> snapshot();
  const Config& config() const { return *facts_.config; }
  const Store& store() const { return store_; }
  bool awaits_observation() const { return awaits_observation_; }
  void keep_lease() { coordinator_.keep_lease(); }
  // Cancels all jobs, and lets another daemon lead.
  void stop();

 private:
  struct FileReading {
    bool is_due = true;
    std::int64_t begun_for_ticket = 0;  // the last that was submitted when the reading began
    std::int64_t done_for_ticket = -1;
  };

  void catch_up();
  bool take_facts(News& news);
  std::vector<WaitingCommand> ready_commands() const;
  std::vector<Reply> decide_and_commit(News& news);
  void start_effects(Decision& decision);
  void start_job(Effect effect);
  bool start_observing();
  void cancel_decided_jobs();
  void note_failure(std::string failure);

  const Clock& clock_;
  Cluster& cluster_;
  Store& store_;
  Coordinator coordinator_;
  Ledger ledger_;
  Observer observer_;

  Facts facts_;                                 // the newest
  std::shared_ptr<const Situation> committed_;  // as the last decision left it
  std::int64_t remembered_term_ = 0;            // that its memory is of
  std::optional<RingReports> leaders_reports_;
  bool has_news_ = false;
  bool must_catch_up_ = true;

  std::vector<WaitingCommand> commands_;
  std::int64_t last_ticket_ = 0;
  std::map<RingId, FileReading> readings_;
  bool observation_is_due_ = false;
  bool awaits_observation_ = false;
  double observed_unix_s_ = 0;

  std::map<JobKey, std::string> failed_jobs_;  // since the last observation
  std::string failure_;                        // the same, of anything
  std::string logged_failure_;
  bool failed_in_this_cycle_ = false;
  std::int64_t reported_cycle_ = 0;
  bool cannot_store_ = false;  // in this cycle
  int cycles_without_storing_ = 0;
  std::shared_ptr<const Snapshot> snapshot_;  // null if it is out of date
  Workers workers_;                           // last, since its threads use the rest
};

}  // namespace bacos::daemon
