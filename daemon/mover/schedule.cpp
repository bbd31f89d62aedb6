#include "daemon/mover/schedule.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "daemon/mover/batches.h"

namespace bacos::daemon {
namespace {

// The probes get this long to find a partition in place before it is sent again.
constexpr double kCyclesBeforeARetry = 4;
constexpr double kLongestRetrySeconds = 3600;
constexpr double kCyclesAfterAFailure = 12;
constexpr double kWeightOfARun = 0.25;  // in the time that a partition takes

const RingWork* work_for(const CopyRound& round, const RingId& id) {
  const auto found = std::ranges::find(round.rings, id, &RingWork::id);
  return found == round.rings.end() ? nullptr : &*found;
}

bool may_go_on(const Copy& copy, const CopyRound& round) {
  const RingWork* ring = work_for(round, copy.ring);
  if (ring == nullptr) return false;
  const std::vector<ring::DeviceId> senders = ring->live->devices_on(copy.sender);
  return std::ranges::any_of(senders, [&](ring::DeviceId id) {
    return !ring->dead.contains(id) && !ring->down.contains(id);
  });
}

// Keeps the attempts at these very moves, and returns the errands that are due.
std::vector<Errand> due_errands(const RingWork& ring, Copying& copying, const CopyRound& round) {
  std::set<ring::Partition> running;
  for (const Copy& copy : copying.copies) {
    if (copy.ring == ring.id)
      running.insert(copy.run.partitions.begin(), copy.run.partitions.end());
  }
  std::map<ring::Partition, Attempt>& attempts = copying.rings[ring.id].attempts;
  std::map<ring::Partition, Attempt> earlier = std::exchange(attempts, {});
  std::vector<Errand> errands = errands_of(ring);
  std::erase_if(errands, [&](const Errand& errand) {
    auto attempt = earlier.extract(errand.partition);
    if (!attempt || attempt.mapped().receivers != errand.receivers ||
        attempt.mapped().repairs != (errand.kind == ErrandKind::kRepair))
      return running.contains(errand.partition);
    const Attempt& last = attempts.insert(std::move(attempt)).position->second;
    // Only a whole pass proves that databases were rebuilt, and each run spoils that proof.
    const bool is_done =
        last.is_supplied && errand.kind == ErrandKind::kRestore && ring.id.holds_databases();
    return is_done || running.contains(errand.partition) || round.now_s < last.again_s;
  });
  return errands;
}

void sort_by_rank(std::vector<Errand>& errands, const Copying& copying) {
  for (Errand& errand : errands) {
    const std::map<ring::Partition, Attempt>& attempts = copying.rings.at(errand.ring->id).attempts;
    if (const auto attempt = attempts.find(errand.partition); attempt != attempts.end())
      errand.turn = attempt->second.tries > 0 ? attempt->second.tries : -1;
  }
  std::ranges::stable_sort(errands, {}, &Errand::rank);
}

void start_copies(const std::vector<Errand>& errands, Copying& copying, const CopyRound& round) {
  std::set<std::pair<RingId, ring::Partition>> started;
  for (Copy& copy : pack_errands(errands, copying, round)) {
    copy.run.id = fmt::format("{}-{}", round.id_prefix, ++copying.last_id);
    for (const ring::Partition partition : copy.run.partitions)
      started.emplace(copy.ring, partition);
    copying.copies.push_back(std::move(copy));
  }
  for (const Errand& errand : errands) {
    if (!started.contains({errand.ring->id, errand.partition})) continue;
    copying.rings.at(errand.ring->id)
        .attempts.try_emplace(errand.partition,
                              Attempt{errand.receivers, errand.kind == ErrandKind::kRepair});
  }
}

// What is left of the disks and the links.
struct Room {
  std::map<DiskKey, double> disks;
  double bytes_per_second = 0;
  double far_bytes_per_second = 0;
};

// All of one kind are slowed alike, by whichever of their disks and links is most overdrawn.
void share_out(std::vector<Copy>& copies, bool restoring, Room& room) {
  Room wanted;
  for (const Copy& copy : copies) {
    if (copy.restores != restoring) continue;
    for (const auto& [disk, load] : copy.loads) wanted.disks[disk] += load;
    wanted.bytes_per_second += copy.bytes_per_second;
    wanted.far_bytes_per_second += copy.far_bytes_per_second;
  }
  const Room before = room;
  for (Copy& copy : copies) {
    if (copy.restores != restoring) continue;
    double share = 1;
    for (const auto& [disk, load] : copy.loads) {
      const double floor = restoring ? DiskLimits::kFloorOfRestores : 0;
      share = std::min(share, std::max(floor, before.disks.at(disk)) / wanted.disks.at(disk));
    }
    if (copy.bytes_per_second > 0)
      share = std::min(share, before.bytes_per_second / wanted.bytes_per_second);
    if (copy.far_bytes_per_second > 0)
      share = std::min(share, before.far_bytes_per_second / wanted.far_bytes_per_second);
    copy.run.share = std::max(share, agent::kLeastCopyShare);
    for (const auto& [disk, load] : copy.loads) room.disks.at(disk) -= copy.run.share * load;
    room.bytes_per_second -= copy.run.share * copy.bytes_per_second;
    room.far_bytes_per_second -= copy.run.share * copy.far_bytes_per_second;
  }
}

void note_end(const Copy& copy, const agent::CopyReport& report, RingCopying& ring,
              const CopyRound& round) {
  const bool ran = report.error.empty();
  if (ran && copy.role != CopyRole::kHandOver) {
    const double seconds = report.worked_seconds / static_cast<double>(copy.run.partitions.size());
    ring.seconds_per_partition = ring.seconds_per_partition > 0
                                     ? std::lerp(ring.seconds_per_partition, seconds, kWeightOfARun)
                                     : seconds;
  }
  for (const ring::Partition partition : copy.run.partitions) {
    const auto found = ring.attempts.find(partition);
    if (found == ring.attempts.end() || !ran) continue;
    Attempt& attempt = found->second;
    attempt.ended_s = round.now_s;
    attempt.is_supplied |= copy.role == CopyRole::kSupply;
    if (copy.role == CopyRole::kSupply && !copy.restores) continue;  // its leaver may go at once
    const double patience_seconds = kCyclesBeforeARetry * round.cycle_seconds +
                                    (attempt.repairs ? 0 : round.config.ring_reload_seconds);
    // A repair tries a second sender without delay, since the first may be the one that lacks.
    const double factor = attempt.repairs && attempt.tries == 0 ? 0 : std::exp2(attempt.tries / 2);
    attempt.again_s = round.now_s + std::min(kLongestRetrySeconds, patience_seconds * factor);
    ++attempt.tries;
  }
}

}  // namespace

std::map<DiskKey, double> disk_loads(const std::vector<Copy>& copies) {
  std::map<DiskKey, double> loads;
  for (const Copy& copy : copies) {
    for (const auto& [disk, load] : copy.loads) loads[disk] += load;
  }
  return loads;
}

void schedule_copies(Copying& copying, const CopyRound& round) {
  std::erase_if(copying.copies, [&](const Copy& copy) { return !may_go_on(copy, round); });
  std::vector<Errand> errands;
  for (const RingWork& ring : round.rings)
    std::ranges::move(due_errands(ring, copying, round), std::back_inserter(errands));
  sort_by_rank(errands, copying);
  start_copies(errands, copying, round);
  const MoverConfig& mover = round.config.mover;
  Room room{disk_loads(copying.copies), mover.max_bytes_per_second, mover.max_far_bytes_per_second};
  for (auto& [disk, left] : room.disks) left = copying.limits.of(disk);
  share_out(copying.copies, true, room);
  share_out(copying.copies, false, room);
  for (const Copy& copy : copying.copies) copying.rings.at(copy.ring).busy_s = round.now_s;
}

bool take_reports(Copying& copying, const std::string& host,
                  const std::vector<agent::CopyReport>& reports, const CopyRound& round) {
  const auto take_if_ended = [&](const Copy& copy) {
    const auto report = std::ranges::find(reports, copy.run.id, &agent::CopyReport::id);
    if (copy.sender.host != host || report == reports.end() || !report->ended) return false;
    note_end(copy, *report, copying.rings.at(copy.ring), round);
    const RingWork* ring = work_for(round, copy.ring);
    if (report->error.empty()) {
      copying.setbacks.erase(host);
    } else if (ring != nullptr && ring->live->md5 == copy.run.ring_md5) {
      copying.setbacks[host] = {report->error,
                                round.now_s + kCyclesAfterAFailure * round.cycle_seconds};
    }
    return true;
  };
  return std::erase_if(copying.copies, take_if_ended) > 0;
}

void take_failure(Copying& copying, const std::string& host, std::string error,
                  const CopyRound& round) {
  std::erase_if(copying.copies, [&](const Copy& copy) { return copy.sender.host == host; });
  copying.setbacks[host] = {std::move(error),
                            round.now_s + kCyclesAfterAFailure * round.cycle_seconds};
}

}  // namespace bacos::daemon
