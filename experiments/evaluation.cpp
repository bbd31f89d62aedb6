#include "experiments/evaluation.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/error.h"
#include "base/process/process.h"
#include "base/text.h"

namespace bacos::experiments {
namespace {

constexpr auto kPrepareTimeLimit = std::chrono::minutes(10);

// Another cluster's ring would send this cluster's proxies and replicators to that cluster's disks.
void require_same_cluster(const ring::Ring& ring, const Path& file, const ring::Ring& original) {
  if (ring.part_power != original.part_power || ring.next_part_power ||
      ring.replicas != original.replicas) {
    throw InputError(fmt::format("{}: its partition power or replica count is not the cluster's",
                                 file.string()));
  }
  for (const auto& device : ring.devices) {
    if (!device) continue;
    const ring::Device* known = original.find_device(device->id);
    if (known == nullptr || daemon::key_of(*known) != daemon::key_of(*device) ||
        known->port != device->port || known->replication_ip != device->replication_ip ||
        known->replication_port != device->replication_port) {
      throw InputError(fmt::format("{}: device {}, {}, is not in the staging cluster's builder",
                                   file.string(), device->id,
                                   printable(daemon::key_of(*device).text())));
    }
  }
}

void run_prepare(const std::vector<std::string>& command,
                 const std::function<bool()>& should_stop) {
  const ProcessResult result = run_process(command, kPrepareTimeLimit, should_stop);
  if (result.succeeded() || should_stop()) return;
  throw Error(fmt::format(
      "{} {}: {}", command.front(),
      result.stopped ? "ran out of time" : fmt::format("ended with {}", result.exit_code),
      printable(trim(result.errors).substr(0, 300))));
}

}  // namespace

Evaluation::Evaluation(const daemon::Config& config, TrainingRings& rings,
                       const EvaluationDesign& design, EvaluationRuns& runs)
    : config_(config), rings_(rings), design_(design), runs_(runs) {
  for (const EvaluatedConfiguration& each : design.configurations) {
    const ring::Ring& ring = each.ring ? *each.ring : rings.original();
    if (each.ring) require_same_cluster(ring, each.ring_file, rings.original());
    if (!each.read_weights.empty() && (!config.agents.enabled || config.proxies.empty())) {
      throw Refusal(fmt::format("{} has read weights, which need agents and `proxies` in {}",
                                printable(each.name), config.file.string()));
    }
    const auto same = std::ranges::find_if(
        sets_, [&](const ObjectSet& set) { return set.ring->table == ring.table; });
    set_of_.push_back(static_cast<std::size_t>(same - sets_.begin()));
    if (same == sets_.end()) sets_.push_back({.ring = &ring});
  }
}

std::size_t Evaluation::pending_runs() const {
  std::size_t blocks = 0;
  for (int round = 1; round <= design_.rounds; ++round) {
    for (const EvaluationLoad& workload : design_.workloads) {
      if (runs_.block(workload, round).empty()) ++blocks;
    }
  }
  return blocks * design_.configurations.size();
}

void Evaluation::run(swift::LoadTarget target, const EvaluationHooks& hooks) {
  target_ = std::move(target);
  target_.policy = config_.policy(design_.policy).storage.name;
  hooks_ = hooks;
  // With nothing left to run, an earlier evaluation may still have died before it could restore.
  if (pending_runs() == 0) return rings_.lend(0, [] {});
  generator(sets_.front(), "").create_container();
  runs_.save();
  rings_.lend(pending_runs() + 2 * sets_.size(), [this] {
    write_sets();
    for (int round = 1; round <= design_.rounds; ++round) {
      for (const EvaluationLoad& workload : design_.workloads) {
        if (runs_.block(workload, round).empty() && !hooks_.should_stop())
          run_block(workload, round);
      }
    }
    if (!design_.keep_objects) delete_sets();
  });
}

void Evaluation::write_sets() {
  for (std::size_t at = 0; at < sets_.size() && !hooks_.should_stop(); ++at) {
    hooks_.progress(0, fmt::format("writing object set {} of {}", at + 1, sets_.size()));
    if (install(at)) pause_experiments(config_.rollout.ring_reload_seconds, hooks_.should_stop);
    swift::LoadGenerator load = generator(sets_[at], "");
    write_object_set(load, config_, *sets_[at].ring, design_);
    sets_[at].to_read = sets_[at].written;
  }
}

void Evaluation::run_block(const EvaluationLoad& workload, int round) {
  runs_.forget_block(workload, round);
  for (const std::size_t configuration : order_of_round(design_.configurations.size(), round)) {
    std::optional<EvaluationRun> run;
    try {
      run = measure(configuration, workload, round);
    } catch (const Error& error) {
      throw Error(fmt::format("{}: {}", printable(design_.configurations[configuration].name),
                              error.what()));
    }
    if (!run) return;
    last_run_failed_ = !run->failures.empty();
    runs_.add(std::move(*run));
    ++runs_done_;
  }
}

void Evaluation::delete_sets() {
  for (std::size_t at = 0; at < sets_.size() && !hooks_.should_stop(); ++at) {
    hooks_.progress(runs_done_, fmt::format("deleting object set {} of {}", at + 1, sets_.size()));
    if (install(at)) pause_experiments(config_.rollout.ring_reload_seconds, hooks_.should_stop);
    swift::LoadGenerator load = generator(sets_[at], "");
    delete_object_set(load, sets_[at].written);
  }
}

bool Evaluation::install(std::size_t set) {
  if (installed_set_ == set) return false;
  rings_.install(*sets_[set].ring);
  installed_set_ = set;
  return true;
}

void Evaluation::switch_to(std::size_t configuration) {
  const EvaluatedConfiguration& wanted = design_.configurations[configuration];
  install(set_of_[configuration]);
  if (std::exchange(installed_weights_, wanted.read_weights) != wanted.read_weights) {
    rings_.steer(wanted.read_weights);
  }
  if (!wanted.prepare.empty()) run_prepare(wanted.prepare, hooks_.should_stop);
  // Also when nothing changed, so that every run finds the disks equally rested.
  pause_experiments(
      std::max(config_.rollout.ring_reload_seconds, last_run_failed_ ? design_.cool_down_s : 0),
      hooks_.should_stop);
}

std::optional<EvaluationRun> Evaluation::measure(std::size_t configuration,
                                                 const EvaluationLoad& workload, int round) {
  const EvaluatedConfiguration& chosen = design_.configurations[configuration];
  const std::string doing =
      fmt::format("round {} of {}, {} clients, {}% reads: {}", round, design_.rounds,
                  workload.clients, workload.read_percent, printable(chosen.name));
  hooks_.progress(runs_done_, doing);
  switch_to(configuration);
  if (hooks_.should_stop()) return std::nullopt;
  ObjectSet& set = sets_[set_of_[configuration]];
  swift::LoadGenerator load = generator(set, chosen.storage_url, [&](double fraction) {
    hooks_.progress(runs_done_ + fraction, doing);
  });
  const std::chrono::duration<double> now = std::chrono::system_clock::now().time_since_epoch();
  const swift::LoadResult result =
      load.run({.clients = workload.clients,
                .read_percent = workload.read_percent,
                .object_bytes = design_.object_bytes,
                .warm_up_s = design_.warm_up_s,
                .duration_s = design_.duration_s,
                .think_time = std::chrono::milliseconds(design_.think_ms),
                .seed = static_cast<std::uint64_t>(round)},
               set.to_read);
  if (result.interrupted) return std::nullopt;
  require_some_success(result);
  rings_.require_undisturbed();
  return EvaluationRun{
      round,          workload, chosen.name, now.count() + design_.warm_up_s, measures_of(result),
      result.failures};
}

// Each logs in anew, since a prepare command may have restarted the proxy.
swift::LoadGenerator Evaluation::generator(ObjectSet& set, const std::string& storage_url,
                                           std::function<void(double)> progress) const {
  swift::LoadTarget target = target_;
  if (!storage_url.empty()) target.credentials.storage_url = storage_url;
  return {std::move(target),
          {.acknowledged = [&set](const swift::LoadObject& made) { set.written.push_back(made); },
           .progress = std::move(progress),
           .should_stop = hooks_.should_stop}};
}

}  // namespace bacos::experiments
