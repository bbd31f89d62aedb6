#include "ring/rebalance/round.h"

#include <optional>

namespace bacos::ring {

RoundChooser::RoundChooser(const Task& task, const Table& goal)
    : task_(task), goal_(goal), counts_(task.domains.tiers().size()) {}

void RoundChooser::tally(DeviceId device, int Counts::*count, int by) {
  if (device == kNoDevice) return;
  for (const TierId tier : task_.domains.path(device)) counts_[tier].*count += by;
}

RoundChooser::Merit RoundChooser::merit(DeviceId from, DeviceId to) const {
  // Nothing is ever counted at the root, so it can stand for the tiers that a new replica lacks.
  const Domains::Path left = from == kNoDevice ? Domains::Path{} : task_.domains.path(from);
  const Domains::Path& entered = task_.domains.path(to);
  Merit result{.keeps_domains = true, .is_on_the_way = true};
  result.drains = task_.domains.tiers()[left[kDevice]].weight == 0;
  for (std::size_t level = 0; level < kLevelCount; ++level) {
    if (left[level] == entered[level]) continue;
    const Counts& source = counts_[left[level]];
    const Counts& target = counts_[entered[level]];
    const int gained = (target.present == 0 ? 1 : 0) - (source.present == 1 ? 1 : 0);
    result.domains_gained += gained;
    if (gained < 0 && task_.keep_domains) result.keeps_domains = false;
    if (target.present >= target.goal || (from != kNoDevice && source.present <= source.goal)) {
      result.is_on_the_way = false;
    }
  }
  return result;
}

// Any of the leaving replicas can go to any of the arriving devices.
void RoundChooser::choose_step(Partition partition, bool only_homeless) {
  std::optional<Merit> best;
  Step step;
  for (const std::size_t row : leaving_rows_) {
    const DeviceId from = task_.before[row][partition];
    if (only_homeless && !task_.is_homeless(from)) continue;
    for (const DeviceId to : arriving_) {
      const Merit candidate = merit(from, to);
      if (best && candidate.rank() <= best->rank()) continue;
      best = candidate;
      step = {row, to};
    }
  }
  if (!best || (!best->keeps_domains && !only_homeless)) return;
  steps_.push_back(step);
  std::erase(leaving_rows_, step.row);
  std::erase(arriving_, step.device);
  tally(task_.before[step.row][partition], &Counts::present, -1);
  tally(step.device, &Counts::present, 1);
}

void RoundChooser::choose_steps(Partition partition, std::size_t homeless) {
  const auto tally_all = [&](int by) {
    for (std::size_t row = 0; row < goal_.size() && partition < goal_[row].size(); ++row) {
      tally(task_.before[row][partition], &Counts::present, by);
      tally(goal_[row][partition], &Counts::goal, by);
    }
  };
  arriving_.clear();
  for (const std::size_t row : leaving_rows_) arriving_.push_back(goal_[row][partition]);
  tally_all(1);
  for (std::size_t step = 0; step < std::max<std::size_t>(homeless, 1); ++step) {
    choose_step(partition, homeless > 0);
  }
  tally_all(-1);
  for (const Step& step : steps_) {
    tally(task_.before[step.row][partition], &Counts::present, 1);
    tally(step.device, &Counts::present, -1);
  }
}

std::span<const RoundChooser::Step> RoundChooser::steps_for(Partition partition) {
  steps_.clear();
  // Without a branch, since which row moves is a matter of chance.
  std::array<std::size_t, kMaxRows> rows;
  std::size_t moves = 0;
  for (std::size_t row = 0; row < goal_.size() && partition < goal_[row].size(); ++row) {
    rows[moves] = row;
    moves += task_.before[row][partition] != goal_[row][partition] ? 1 : 0;
  }
  const std::span leaving(rows.data(), moves);
  const std::size_t homeless = std::ranges::count_if(
      leaving, [&](std::size_t row) { return task_.is_homeless(task_.before[row][partition]); });
  const bool is_locked = homeless == 0 && task_.is_locked[partition] != 0;
  if (!is_locked && moves <= std::max<std::size_t>(homeless, 1)) {
    for (const std::size_t row : leaving) steps_.push_back({row, goal_[row][partition]});
  } else if (!is_locked) {
    leaving_rows_.assign(leaving.begin(), leaving.end());
    choose_steps(partition, homeless);
  }
  moves_waiting_ += moves - steps_.size();
  return steps_;
}

}  // namespace bacos::ring
