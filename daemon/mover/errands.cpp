#include "daemon/mover/errands.h"

#include <algorithm>

namespace bacos::daemon {
namespace {

bool is_up(const RingWork& ring, ring::DeviceId id) {
  return !ring.dead.contains(id) && !ring.down.contains(id);
}

bool is_among(const std::vector<ring::DeviceId>& ids, ring::DeviceId id) {
  return std::ranges::find(ids, id) != ids.end();
}

// A reconstructor rebuilds only the fragments of its two neighbours, and of the row opposite.
bool rebuilds(std::size_t row, const std::vector<ring::DeviceId>& replicas,
              const std::vector<ring::DeviceId>& receivers) {
  const std::size_t rows = replicas.size();
  return std::ranges::any_of(std::array{rows - 1, std::size_t{1}, rows / 2}, [&](std::size_t step) {
    return is_among(receivers, replicas[(row + step) % rows]);
  });
}

void find_sources(const std::vector<ring::DeviceId>& replicas, Errand& errand) {
  const RingWork& ring = *errand.ring;
  const bool is_coded = ring.data_fragments > 0;
  const bool repairs = errand.kind == ErrandKind::kRepair;
  if (is_coded && !errand.restores()) return;  // sending a fragment is far cheaper than a rebuild
  for (std::size_t row = 0; row < replicas.size(); ++row) {
    const ring::DeviceId id = replicas[row];
    if (!is_up(ring, id) || (!repairs && is_among(errand.receivers, id))) continue;
    if (is_coded) errand.helpers.push_back(id);
    if (!ring.without_mover.contains(id) &&
        (!is_coded || repairs || rebuilds(row, replicas, errand.receivers)))
      errand.sources.push_back(id);
  }
}

bool may_hand_over(const RingWork& ring, const WatchedPartition& entry, ring::DeviceId leaver) {
  const WatchedPartition* known =
      ring.known_everywhere != nullptr ? ring.known_everywhere->find(entry.partition) : nullptr;
  return known != nullptr && is_among(known->leavers, leaver) &&
         !ring.without_mover.contains(leaver);
}

std::optional<Errand> errand_for(const RingWork& ring, const WatchedPartition& entry) {
  const std::vector<ring::DeviceId> replicas =
      ring::replicas_of(ring.live->ring.table, entry.partition);
  const auto is_usable = [&](ring::DeviceId id) { return is_up(ring, id); };
  Errand errand{&ring, entry.partition};
  std::ranges::copy_if(entry.receivers, std::back_inserter(errand.receivers), is_usable);
  auto whole = std::ranges::count_if(replicas, is_usable) - std::ssize(errand.receivers);
  for (const ring::DeviceId id : entry.leavers) {
    if (!is_usable(id) || is_among(replicas, id)) continue;
    if (!errand.holder) ++whole;
    errand.holder = id;
  }
  errand.losses_borne = static_cast<int>(whole) - std::max(1, ring.data_fragments);
  if (entry.setbacks > 0 && entry.hold != Hold::kUnreachable) {
    errand.kind = ErrandKind::kRepair;
    errand.holder.reset();
  } else if (errand.receivers.empty() && (!errand.holder || !entry.receivers.empty())) {
    return std::nullopt;
  } else if (!errand.holder) {
    errand.kind = ErrandKind::kRestore;
  } else if (const auto drain = ring.draining.find(*errand.holder); drain != ring.draining.end()) {
    errand.kind = ErrandKind::kDrain;
    errand.deadline_s = drain->second;
  }
  if (errand.holder && may_hand_over(ring, entry, *errand.holder)) errand.leaver = errand.holder;
  find_sources(replicas, errand);
  return errand;
}

}  // namespace

std::vector<Errand> errands_of(const RingWork& ring) {
  std::vector<Errand> errands;
  for (const Arrival* awaited : ring.awaited) {
    for (const WatchedPartition& entry : awaited->waiting()) {
      if (entry.leavers.empty() && entry.receivers.empty() && entry.setbacks == 0) continue;
      if (auto errand = errand_for(ring, entry)) errands.push_back(std::move(*errand));
    }
  }
  return errands;
}

}  // namespace bacos::daemon
