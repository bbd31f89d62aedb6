#include "daemon/loop/controller.h"

#include <algorithm>
#include <exception>

#include "base/log.h"
#include "base/stop.h"
#include "daemon/decide/decide.h"
#include "daemon/loop/invariants.h"
#include "daemon/loop/views.h"

namespace bacos::daemon {
namespace {

// Then another daemon may do better: this one's disk could be full.
constexpr int kFailedCyclesToResign = 3;

std::vector<RingId> rings_of(const Config& config) {
  std::vector<RingId> rings;
  for (const PolicyConfig& policy : config.rings()) rings.push_back(policy.ring());
  return rings;
}

Memory blank_memory(const Facts& facts, bool is_observing) {
  Memory memory{.first_cycle = facts.observed->cycle + (is_observing ? 1 : 0)};
  for (const RingId& ring : rings_of(*facts.config)) memory.rings[ring] = {};
  return memory;
}

std::vector<Node> nodes_to_observe(const Situation& all) {
  std::vector<const ring::Ring*> of_objects;
  std::vector<const ring::Ring*> of_databases;
  for (const RingSituation& ring : known_rings(all)) {
    std::vector<const ring::Ring*>& rings = ring.id().holds_databases() ? of_databases : of_objects;
    rings.push_back(&ring.current().builder);
    if (!ring.state().live_ring.empty()) rings.push_back(&ring.state().live_ring->ring);
  }
  return nodes_of(of_objects, all.config().proxies, of_databases);
}

bool files_are_in_step(const Situation& all) {
  return std::ranges::all_of(known_rings(all), [](const RingSituation& ring) {
    return ring.memory().files.agree_with == ring.state().builder.id();
  });
}

void log_new_file_problems(const Memory& before, const Memory& after) {
  for (const auto& [id, ring] : after.rings) {
    const std::string& problem = ring.files.problem;
    if (!problem.empty() && problem != before.rings.at(id).files.problem)
      log::warning("{}", problem);
  }
}

}  // namespace

Controller::Controller(Config config, const Clock& clock, Cluster& cluster, Store& store,
                       SharedStore* shared, Launcher launcher)
    : clock_(clock),
      cluster_(cluster),
      store_(store),
      coordinator_(shared, config.etcd, config.name),
      ledger_(store, coordinator_, rings_of(config)),
      observer_(cluster, store, clock.steady_seconds()),
      facts_{.now = clock.now(), .config = std::make_shared<Config>(std::move(config))},
      committed_(std::make_shared<Situation>(
          Situation{facts_, ledger_.state(), blank_memory(facts_, false)})),
      workers_({clock, cluster, store, observer_}, std::move(launcher)) {
  for (const RingId& ring : rings_of(*facts_.config)) readings_[ring] = {};
}

void Controller::begin_cycle() {
  cycles_without_storing_ = std::exchange(cannot_store_, false) ? cycles_without_storing_ + 1 : 0;
  if (cycles_without_storing_ >= kFailedCyclesToResign) coordinator_.resign();
  // Readings that take longer than a cycle must not keep the observation from ever starting.
  for (auto& [ring, reading] : readings_) reading.is_due |= !observation_is_due_;
  observation_is_due_ = awaits_observation_ = must_catch_up_ = has_news_ = true;
  failed_in_this_cycle_ = false;
}

void Controller::submit(std::int64_t ticket, Command command) {
  // An edit made a moment ago must make a proposal stale now, not at the next cycle.
  for (auto& [ring, reading] : readings_) reading.is_due |= !is_urgent(command);
  commands_.push_back({last_ticket_ = ticket, std::move(command)});
  must_catch_up_ = has_news_ = true;
}

void Controller::reconfigure(const Config& config) {
  facts_.config = std::make_shared<Config>(reloaded(*facts_.config, config));
  ++facts_.config_version;
  has_news_ = true;
}

std::vector<Reply> Controller::handle_news() {
  has_news_ = false;
  const bool leadership_was = facts_.leadership.leads();
  if (std::exchange(must_catch_up_, false)) catch_up();
  News news;
  const bool has_new_facts = take_facts(news) || facts_.leadership.leads() != leadership_was ||
                             facts_.state_reloads != committed_->facts.state_reloads;
  news.commands = ready_commands();
  // Files that are as they were need no decision of their own, since the observation brings one.
  if (!has_new_facts && news.commands.empty() && files_are_in_step(*committed_) &&
      start_observing())
    return {};
  std::vector<Reply> replies = decide_and_commit(news);
  for (const Reply& reply : replies)
    std::erase_if(commands_, [&](const auto& waiting) { return waiting.ticket == reply.ticket; });
  start_observing();
  snapshot_.reset();
  return replies;
}

void Controller::catch_up() {
  Leadership& leadership = facts_.leadership;
  const Leadership earlier = std::exchange(
      leadership, coordinator_.campaign(cycles_without_storing_ < kFailedCyclesToResign));
  if (leadership.leader_name != earlier.leader_name) {
    log::info("the leader is {}",
              leadership.leader_name.empty() ? "unknown" : leadership.leader_name);
  }
  try {
    if (leadership.problem.empty() && ledger_.refresh()) ++facts_.state_reloads;
    const bool follows = leadership.problem.empty() && !leadership.leads();
    const std::optional<std::string> report = follows ? coordinator_.fetch_report() : std::nullopt;
    leaders_reports_ = report ? std::optional(parse_reports(*report)) : std::nullopt;
  } catch (const Cancelled&) {
    throw;
  } catch (const std::exception& error) {
    // Nothing is decided on a state that may be out of date.
    leadership = {.leader_name = leadership.leader_name, .problem = error.what()};
    cannot_store_ = true;
  }
  if (!leadership.problem.empty()) note_failure(leadership.problem);
  if (leadership.term != earlier.term) cancel_decided_jobs();
}

// Returns whether any job has ended but a reading of files that found nothing new.
bool Controller::take_facts(News& news) {
  const std::size_t were_running = workers_.running().size();
  EndedJobs ended = workers_.take_ended_jobs();
  news.running = workers_.running();
  std::size_t with_news = were_running - news.running.size();
  if (const auto job = ended.finished.extract(JobKey::of<job::Observe>())) {
    facts_.observed = std::any_cast<job::Observe::Result>(job.mapped().result);
    observed_unix_s_ = clock_.unix_seconds();
    awaits_observation_ = false;
    failed_jobs_.clear();
    if (!failed_in_this_cycle_)
      logged_failure_ = std::exchange(failure_, facts_.leadership.problem);
  }
  for (auto& [ring, reading] : readings_) {
    const JobKey key = JobKey::of<job::SyncFiles>(ring);
    if (ended.failed.contains(key) || ended.finished.contains(key))
      reading.done_for_ticket = reading.begun_for_ticket;
    if (!ended.finished.contains(key)) continue;
    const FinishedJob& job = ended.finished.at(key);
    const auto& files = std::any_cast<const job::SyncFiles::Result&>(job.result).files;
    const bool unchanged = std::exchange(facts_.files[ring], files) == files;
    if (unchanged && !std::get<job::SyncFiles>(job.request).saves) --with_news;
  }
  for (const auto& [key, failure] : ended.failed) note_failure(failed_jobs_[key] = failure);
  news.finished = std::move(ended.finished);
  news.failed = failed_jobs_;
  return with_news > 0;
}

std::vector<WaitingCommand> Controller::ready_commands() const {
  std::vector<WaitingCommand> ready;
  for (const WaitingCommand& waiting : commands_) {
    const bool is_informed =
        facts_.observed->cycle > 0 && std::ranges::all_of(readings_, [&](const auto& reading) {
          return reading.second.done_for_ticket >= waiting.ticket;
        });
    if (is_informed || is_urgent(waiting.command) || !facts_.leadership.leads())
      ready.push_back(waiting);
  }
  return ready;
}

std::vector<Reply> Controller::decide_and_commit(News& news) {
  facts_.now = clock_.now();
  const Leadership& leadership = facts_.leadership;
  // What was learnt in an earlier term may have been overtaken by another leader.
  const bool is_new_term = leadership.leads() && leadership.term != remembered_term_;
  const auto situation = [&] {
    return Situation{facts_, ledger_.state(),
                     is_new_term
                         ? blank_memory(facts_, workers_.is_running(JobKey::of<job::Observe>()))
                         : committed_->memory};
  };
  news.leaders_reports = std::exchange(leaders_reports_, {});
  Decision decision;
  try {
    decision = decide(situation(), news);
    check_invariants(ledger_.state(), decision);
    if (!decision.audit.empty() || decision.next.state != ledger_.state()) {
      ledger_.commit(std::move(decision.next.state), std::move(decision.audit));
      decision.next.state = ledger_.state();
    }
  } catch (const Cancelled&) {
    throw;
  } catch (const std::exception& error) {
    decision = {.next = situation(), .failure = error.what()};
    for (const auto& [key, job] : news.finished) failed_jobs_[key] = error.what();
    for (const WaitingCommand& waiting : news.commands)
      decision.replies.push_back({.ticket = waiting.ticket, .failure = std::current_exception()});
    must_catch_up_ = cannot_store_ = true;
  }
  if (is_new_term) remembered_term_ = leadership.term;
  if (!decision.failure.empty()) note_failure(decision.failure);
  start_effects(decision);
  return std::move(decision.replies);
}

void Controller::start_effects(Decision& decision) {
  log_new_file_problems(committed_->memory, decision.next.memory);
  committed_ = std::make_shared<Situation>(std::move(decision.next));
  for (const JobKey& key : decision.cancelled) workers_.cancel(key);
  for (Effect& effect : decision.effects) start_job(std::move(effect));
  // The end of a job brings another decision, so a report from before it would be stale at once.
  const bool is_report_due =
      decision.effects.empty() || facts_.observed->cycle > reported_cycle_ + 1;
  if (!is_report_due || !facts_.leadership.leads() || !coordinator_.has_peers()) return;
  reported_cycle_ = facts_.observed->cycle;
  coordinator_.share_report(serialize_reports(*committed_));
}

void Controller::start_job(Effect effect) {
  if (std::holds_alternative<job::SyncFiles>(effect.request)) {
    FileReading& reading = readings_.at(effect.ring.value());
    reading.is_due = false;
    reading.begun_for_ticket = last_ticket_;
  }
  workers_.start(std::move(effect), committed_);
}

// The files come first, since they name the nodes. Returns whether a job was started.
bool Controller::start_observing() {
  bool is_reading = false;
  bool started = false;
  for (const auto& [ring, reading] : readings_) {
    const JobKey key = JobKey::of<job::SyncFiles>(ring);
    if (reading.is_due && !workers_.is_running(key)) {
      start_job({job::SyncFiles(), ring});
      started = true;
    }
    is_reading |= workers_.is_running(key);
  }
  if (!observation_is_due_ || is_reading || workers_.is_running(JobKey::of<job::Observe>()))
    return started;
  observation_is_due_ = false;
  if (facts_.leadership.leads() && config().etcd.compact)
    coordinator_.bound_history(clock_.steady_seconds());
  start_job({job::Observe{nodes_to_observe(*committed_),
                          {coordinator_.sum_traffic(cluster_.drain_traffic()),
                           cluster_.drain_accesses(), cluster_.telemetry_problems()},
                          clock_.now()}});
  return true;
}

void Controller::cancel_decided_jobs() {
  for (const JobKey& key : workers_.running()) {
    if (key != JobKey::of<job::Observe>() && key != JobKey::of<job::SyncFiles>(key.ring))
      workers_.cancel(key);
  }
}

void Controller::note_failure(std::string failure) {
  if (failure != failure_ && failure != logged_failure_) log::error("{}", failure);
  failure_ = std::move(failure);
  failed_in_this_cycle_ = true;
  snapshot_.reset();
}

std::shared_ptr<const Snapshot> Controller::snapshot() {
  if (snapshot_) return snapshot_;
  Snapshot snapshot = facts_.observed->cycle > 0 ? describe_cluster(*committed_) : Snapshot();
  snapshot.time_s = observed_unix_s_;
  snapshot.cycles = facts_.observed->cycle;
  snapshot.daemon_name = config().name;
  snapshot.leader_name = facts_.leadership.leader_name;
  snapshot.is_leader = facts_.leadership.leads();
  if (!failure_.empty())
    snapshot.alerts.push_back({AlertKind::kCycleFailed, config().name, failure_});
  return snapshot_ = std::make_shared<const Snapshot>(std::move(snapshot));
}

void Controller::stop() {
  for (const JobKey& key : workers_.running()) workers_.cancel(key);
  coordinator_.resign();
}

}  // namespace bacos::daemon
