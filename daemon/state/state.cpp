#include "daemon/state/state.h"

#include <algorithm>
#include <utility>

namespace bacos::daemon {

PastDigests::Short PastDigests::shortened(std::string_view digest) {
  Short start{};
  digest.copy(start.data(), start.size());
  return start;
}

bool PastDigests::contains(std::string_view digest) const {
  return std::ranges::find(digests_, shortened(digest)) != digests_.end();
}

void PastDigests::add(std::string_view digest) {
  constexpr std::size_t kKept = 600;  // three for each step
  if (contains(digest)) return;
  digests_.push_back(shortened(digest));
  if (digests_.size() > kKept) digests_.erase(digests_.begin());
}

std::vector<std::string> PastDigests::list() const {
  std::vector<std::string> texts;
  texts.reserve(digests_.size());
  for (const Short& digest : digests_) texts.emplace_back(digest.begin(), digest.end());
  return texts;
}

std::size_t Rollout::moves_made() const {
  std::size_t moves = 0;
  for (const StepRecord& step : steps) moves += step.moves;
  return moves;
}

const StepRecord* RingState::latest_step() const {
  for (auto rollout = rollouts.rbegin(); rollout != rollouts.rend(); ++rollout) {
    if (!rollout->steps.empty()) return &rollout->steps.back();
  }
  return nullptr;
}

StepRecord* RingState::latest_step() {
  return const_cast<StepRecord*>(std::as_const(*this).latest_step());
}

Rollout* RingState::active_rollout() {
  return !rollouts.empty() && rollouts.back().active() ? &rollouts.back() : nullptr;
}

const Rollout* RingState::active_rollout() const {
  return !rollouts.empty() && rollouts.back().active() ? &rollouts.back() : nullptr;
}

const Order* State::find_order(const DiskKey& disk) const {
  const auto found = std::ranges::find(orders, disk, &Order::disk);
  return found == orders.end() ? nullptr : &*found;
}

bool State::is_dead(const DiskKey& disk) const {
  const Order* order = find_order(disk);
  return order != nullptr && order->kind == OrderKind::kEvacuate;
}

std::set<BlobId> State::blob_ids() const {
  std::set<BlobId> ids;
  for_each_blob(*this, [&](const auto& blob) {
    if (!blob.empty()) ids.insert(blob.id());
  });
  return ids;
}

}  // namespace bacos::daemon
