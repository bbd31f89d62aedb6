#include "setup/cluster/ring_step.h"

#include <fmt/core.h>

#include <algorithm>
#include <limits>

#include "base/error.h"
#include "base/text.h"
#include "daemon/act/arrival_check.h"
#include "planner/steps/steps.h"
#include "ring/edit.h"
#include "ring/formats/format.h"
#include "ring/metrics.h"
#include "ring/step_check.h"

namespace bacos::setup {
namespace {

using Status = RingStep::Status;

constexpr std::int64_t kRingReloadSeconds = 15;  // Swift's, which no setting changes
constexpr int kRecentHours = 7 * 24;
constexpr int kDepartureRounds = 3;
// What is this late and this few is stuck, and not just waiting for a replicator's pass.
constexpr double kPatienceWithStragglersSeconds = 24 * 3600;
constexpr std::size_t kMovesForAStraggler = 10;

class RingStepper {
 public:
  RingStepper(const PlannedRing& planned, const ClusterRequest& request)
      : planned_(planned),
        changes_(planned.changes),
        current_(planned.stored.builder.value()),
        request_(request),
        step_{.ring = planned.described.name,
              .record = planned.stored.record,
              .replicas_left = planned.review.replicas_to_move} {}

  RingStep choose();

 private:
  RingStep stop(Status status, std::string reason);
  std::optional<std::string> why_files_disagree() const;
  daemon::ArrivalReport ask_about(daemon::Arrival awaited, double loaded_seconds) const;
  double loaded_seconds() const;
  // Why nothing at all may be written yet.
  std::optional<std::string> follow_last_step();
  planner::StepRequest step_request() const;
  bool is_better_to_wait() const;
  planner::Step moves_of_whole_partitions();
  std::set<ring::DeviceId> disks_to_remove(const ring::Builder& next);
  bool is_recent_data_whole();
  RingStep wait_for_min_part_hours(std::int64_t seconds);
  RingStep explain_standstill(const planner::Step& moves);
  RingStep finish(ring::Builder next, const std::set<ring::DeviceId>& removed);

  const PlannedRing& planned_;
  const planner::RingChanges& changes_;
  const ring::Builder& current_;
  const ClusterRequest& request_;
  RingStep step_;
  daemon::Arrival left_;             // of the earlier steps
  std::optional<std::string> gate_;  // while it is set, only lost copies move
  std::string finding_;              // about a partition or a disk that waits alone
};

RingStep RingStepper::stop(Status status, std::string reason) {
  step_.status = status;
  step_.reason = std::move(reason);
  return std::move(step_);
}

// The servers can only have the ring file, so a step from another table could move two replicas.
std::optional<std::string> RingStepper::why_files_disagree() const {
  const std::optional<std::string>& bytes = planned_.stored.ring_file;
  const std::string name = step_.ring + ".ring.gz";
  if (!bytes) {
    if (!request_.ask_servers) return std::nullopt;
    return name + " is missing; put the ring that the servers have beside the builder";
  }
  if (ring::parse_ring(*bytes, name, ring::OnFault::kKeep).table == current_.table)
    return std::nullopt;
  return name + " was not made from this builder; find out which of the two the servers follow";
}

daemon::ArrivalReport RingStepper::ask_about(daemon::Arrival awaited, double loaded_seconds) const {
  daemon::ArrivalQuery query{.ring = planned_.stored.id,
                             .policy = planned_.policy.value_or(swift::StoragePolicy()),
                             .ring_file = planned_.stored.ring_file.value(),
                             .awaited = std::move(awaited),
                             .loaded_seconds = loaded_seconds};
  for (const ring::DeviceId id : changes_.dead)
    query.dead.insert(daemon::key_of(*current_.devices[id]));
  return daemon::check_arrival(query);
}

double RingStepper::loaded_seconds() const {
  const std::int64_t since_s = step_.record.deployed_s.value_or(request_.now_s);
  return static_cast<double>(
      std::max<std::int64_t>(0, request_.now_s - since_s - kRingReloadSeconds));
}

std::optional<std::string> RingStepper::follow_last_step() {
  const daemon::ArrivalReport report = ask_about({step_.record.awaited, 0}, loaded_seconds());
  if (const auto& hosts = report.hosts_without_ring; !hosts.empty()) {
    step_.record.deployed_s.reset();
    return fmt::format("{}.ring.gz is not yet deployed on {}{}", step_.ring, hosts.front(),
                       hosts.size() > 1 ? " and " + counted(hosts.size() - 1, "other server") : "");
  }
  if (!step_.record.deployed_s && !step_.record.awaited.empty() && !planned_.facts.damage)
    step_.record.deployed_s = request_.now_s;
  left_ = report.left;
  step_.record.awaited = left_.awaited();
  const bool leaves_stragglers =
      loaded_seconds() > kPatienceWithStragglersSeconds &&
      left_.moving() <= std::max<std::size_t>(1, planned_.max_moves / kMovesForAStraggler);
  step_.partitions_held = left_.remaining() - (leaves_stragglers ? 0 : left_.moving());
  finding_ = left_.finding();
  gate_ = planned_.facts.damage;
  if (!gate_ && left_.moving() > 0 && !leaves_stragglers) {
    gate_ = fmt::format("the last step has not arrived in {} ({})",
                        counted(left_.moving(), "partition"), left_.finding());
  }
  return std::nullopt;
}

planner::StepRequest RingStepper::step_request() const {
  planner::StepRequest request{.max_moves = planned_.max_moves,
                               .disks = planned_.request.disks,
                               .policy = planned_.request.policy,
                               .limits = planned_.request.limits,
                               .dead = changes_.dead,
                               .now_s = request_.now_s,
                               .only_lost_copies = gate_.has_value()};
  for (const auto& [id, why] : planned_.facts.down) request.down.insert(id);
  const auto is_dead = [&](ring::DeviceId id) { return changes_.dead.contains(id); };
  for (const daemon::WatchedPartition& entry : left_.waiting()) {
    // A replica that was on its way to a disk that has died can be sent elsewhere.
    if (entry.receivers.empty() || !std::ranges::all_of(entry.receivers, is_dead))
      request.held.push_back(entry.partition);
  }
  return request;
}

// A step costs a deployment and a replication pass, which a few stragglers are not worth.
bool RingStepper::is_better_to_wait() const {
  constexpr std::size_t kWorthWaitingFor = 4;  // times as many moves
  if (ring::seconds_until_all_may_move(changes_.prepared, request_.now_s) == 0 ||
      !changes_.dead.empty() || !changes_.removable.empty() || !changes_.settings.empty())
    return false;
  ring::Builder rested = changes_.prepared;
  ring::pretend_min_part_hours_passed(rested);
  const auto moves_from = [&](const ring::Builder& builder) {
    return planner::next_step(builder, planned_.plan.target, step_request()).moves.size();
  };
  const std::size_t now = moves_from(changes_.prepared);
  return now > 0 && kWorthWaitingFor * now < moves_from(rested);
}

// A live replica moves only if its partition's other copies have been seen to be whole.
planner::Step RingStepper::moves_of_whole_partitions() {
  planner::StepRequest request = step_request();
  std::set<ring::Partition> cleared;
  for (int round = 1;; ++round) {
    planner::Step moves = planner::next_step(changes_.prepared, planned_.plan.target, request);
    std::vector<ring::Partition> unchecked;
    for (const ring::Move& move : moves.moves) {
      if (cleared.insert(move.partition).second && !changes_.dead.contains(move.from))
        unchecked.push_back(move.partition);
    }
    if (unchecked.empty() || !request_.ask_servers) return moves;
    const daemon::Arrival unsound =
        ask_about(daemon::Arrival().with(unchecked, 0), std::numeric_limits<double>::infinity())
            .left;
    if (unsound.remaining() == 0) return moves;
    finding_ = unsound.finding();
    step_.partitions_held += unsound.remaining();
    for (const daemon::WatchedPartition& entry : unsound.waiting()) {
      cleared.erase(entry.partition);
      request.held.push_back(entry.partition);
    }
    std::ranges::sort(request.held);
    if (round < kDepartureRounds) continue;
    request.held.clear();
    for (ring::Partition partition = 0; partition < current_.partition_count(); ++partition) {
      if (!cleared.contains(partition)) request.held.push_back(partition);
    }
  }
}

// For a disk that was emptied by another tool, which has left no list of what it handed over.
bool RingStepper::is_recent_data_whole() {
  if (!request_.ask_servers) return true;
  ring::Builder aged = current_;
  ring::age_move_clock(aged, request_.now_s);
  std::vector<ring::Partition> recent;
  for (ring::Partition partition = 0; partition < aged.partition_count(); ++partition) {
    if (aged.hours_since_move[partition] < kRecentHours) recent.push_back(partition);
  }
  const daemon::Arrival unsound =
      ask_about(daemon::Arrival().with(recent, 0),
                static_cast<double>(request_.now_s - current_.move_epoch_s))
          .left;
  if (unsound.remaining() > 0) finding_ = unsound.finding();
  return unsound.remaining() == 0;
}

// Swift never pushes from a disk that has left the ring, so a live one stays until its data is out.
std::set<ring::DeviceId> RingStepper::disks_to_remove(const ring::Builder& next) {
  std::set<ring::DeviceId> removed;
  const std::vector<std::size_t> replicas = ring::replica_counts(next);
  std::optional<bool> recent_data_is_whole;
  for (const ring::DeviceId id : changes_.leaving) {
    if (replicas[id] > 0) continue;
    if (!changes_.dead.contains(id)) {
      if (gate_ || !changes_.removable.contains(id) || left_.is_leaving(id)) continue;
      if (!step_.record.emptied.contains(planner::disk_label(*next.devices[id]))) {
        if (!recent_data_is_whole) recent_data_is_whole = is_recent_data_whole();
        if (!*recent_data_is_whole) continue;
      }
    }
    removed.insert(id);
  }
  return removed;
}

RingStep RingStepper::wait_for_min_part_hours(std::int64_t seconds) {
  step_.wait_seconds = seconds;
  return stop(Status::kWaiting, "min_part_hours holds the next step back for up to " +
                                    format_duration(static_cast<double>(seconds)));
}

RingStep RingStepper::explain_standstill(const planner::Step& moves) {
  if (gate_) return stop(Status::kWaiting, *gate_);
  if (moves.status == planner::StepStatus::kWaiting)
    return wait_for_min_part_hours(moves.wait_seconds);
  if (moves.down_device) {
    return stop(Status::kBlocked, "the moves that are left touch a disk that is down (" +
                                      planned_.facts.down.at(*moves.down_device) +
                                      "); repair it, or mark it as failed");
  }
  if (moves.status == planner::StepStatus::kBlocked && moves.obstacle != planner::Obstacle::kHeld)
    return stop(Status::kBlocked, moves.reason);
  if (!finding_.empty())
    return stop(Status::kWaiting, "what is left must wait for replication (" + finding_ + ")");
  const std::vector<std::string>& warnings = planned_.plan.warnings;
  return stop(Status::kBlocked, warnings.empty() ? moves.reason : warnings.front());
}

RingStep RingStepper::finish(ring::Builder next, const std::set<ring::DeviceId>& removed) {
  for (const ring::DeviceId id : changes_.dead) next.devices[id]->weight = 0;
  const std::vector<std::size_t> replicas = ring::replica_counts(next);
  const std::vector<std::size_t> held = ring::replica_counts(current_);
  for (const auto& device : current_.devices) {
    if (!device) continue;
    const std::string label = planner::disk_label(*next.devices[device->id]);
    if (removed.contains(device->id)) step_.removed.push_back(label);
    if (replicas[device->id] == 0 && held[device->id] > 0) step_.record.emptied.insert(label);
  }
  planner::remove_empty_disks(next, removed);
  next.version = current_.version + 1;
  // Weights that were set by hand leave no other sign that their moves are unfinished.
  next.devices_changed = current_.devices_changed && step_.replicas_left > 0;
  step_.record.awaited = left_.after_change(current_, next, 0).awaited();
  step_.record.deployed_s.reset();
  step_.record.change_replicas =
      step_.replicas_left == 0
          ? 0
          : std::max(step_.record.change_replicas, planned_.plan.replicas_to_move);
  step_.record.note_written(next);
  step_.builder = std::move(next);
  return stop(Status::kWritten, gate_ ? "only lost copies move, because " + *gate_ : "");
}

RingStep RingStepper::choose() {
  if (planned_.stored.was_interrupted) {
    step_.builder = current_;
    return stop(Status::kWritten, "an interrupted step was completed");
  }
  if (changes_.empty() && (step_.record.awaited.empty() || !request_.ask_servers))
    return stop(Status::kDone, "");
  if (const auto why = why_files_disagree()) return stop(Status::kBlocked, *why);
  if (request_.ask_servers) {
    if (!planned_.policy && planned_.stored.id.policy != 0)
      return stop(Status::kBlocked, "no swift.conf defines its policy; name one with --swift-conf");
    if (const auto why = follow_last_step())
      return stop(changes_.empty() ? Status::kArriving : Status::kWaiting, *why);
  }
  if (changes_.empty()) {
    return left_.remaining() == 0 ? stop(Status::kDone, "")
                                  : stop(Status::kArriving, gate_.value_or(finding_));
  }

  if (is_better_to_wait()) {
    return wait_for_min_part_hours(
        ring::seconds_until_all_may_move(changes_.prepared, request_.now_s));
  }
  const planner::Step moves = moves_of_whole_partitions();
  if (const auto danger = ring::why_unsafe_step(changes_.prepared, moves.builder, changes_.dead,
                                                planned_.request.limits.allow_dispersion_loss)) {
    throw Refusal(fmt::format("{}: refused an unsafe step: {}", step_.ring, *danger));
  }
  step_.replicas_moved = moves.moves.size();
  step_.replicas_restored = std::ranges::count_if(
      moves.moves, [&](const ring::Move& move) { return changes_.dead.contains(move.from); });
  step_.replicas_left -= std::min(step_.replicas_left, step_.replicas_moved);
  const std::set<ring::DeviceId> removed = disks_to_remove(moves.builder);
  if (!moves.moves.empty() || !removed.empty()) return finish(moves.builder, removed);

  // Ports and settings are written at once, but a disk joins only with its first replicas.
  const bool is_placed = moves.moves_left == 0;
  const bool has_details = std::ranges::count(changes_.disks, planner::DiskChange::Kind::kDetails,
                                              &planner::DiskChange::kind) > 0 ||
                           changes_.settings.size() > (changes_.new_replicas ? 1 : 0);
  const bool has_new_disks_or_weights =
      planner::fingerprint(moves.builder) != planner::fingerprint(current_) ||
      moves.builder.devices != current_.devices || current_.devices_changed;
  if (!gate_ && (has_details || (is_placed && has_new_disks_or_weights)))
    return finish(moves.builder, {});
  if (!gate_ && is_placed && changes_.new_replicas && changes_.leaving.empty() &&
      left_.remaining() == 0) {
    step_.replicas_moved = std::exchange(step_.replicas_left, 0);
    return finish(
        planner::with_replica_count(moves.builder, *changes_.new_replicas, request_.now_s), {});
  }
  return explain_standstill(moves);
}

}  // namespace

RingStep choose_ring_step(const PlannedRing& planned, const ClusterRequest& request) {
  if (!planned.review.is_new) return RingStepper(planned, request).choose();
  RingStep step{
      .ring = planned.described.name, .status = Status::kWritten, .builder = planned.plan.target};
  step.record.note_written(planned.plan.target);
  return step;
}

}  // namespace bacos::setup
