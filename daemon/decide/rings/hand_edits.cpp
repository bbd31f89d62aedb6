#include "daemon/decide/rings/hand_edits.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "daemon/decide/draft/rollouts.h"
#include "daemon/situation/conformance.h"
#include "ring/check.h"

namespace bacos::daemon {
namespace {

bool has_live_table(const RingSituation& ring, const StoredBuilder& builder) {
  const RingBlob& live = ring.state().live_ring;
  return !live.empty() && live->table_digest == builder.table_digest;
}

// swift-ring-builder takes no lock, so it may save an edit of a builder that bacos has since
// replaced. The table then is an earlier one, although the operator did not rebalance.
bool is_edit_of_older_copy(const RingSituation& ring, const LocalFiles& files) {
  const std::string& table = files.builder->table_digest;
  const bool has_own_ring = has_foreign_ring(ring.state(), files) && !files.ring.empty() &&
                            files.ring->table_digest == table;
  return table != ring.current().table_digest && !has_live_table(ring, *files.builder) &&
         ring.state().past_digests.contains(table) && !has_own_ring;
}

const ring::Builder& builder_before_last_step(const RingSituation& ring) {
  const std::vector<Rollout>& rollouts = ring.state().rollouts;
  if (rollouts.empty() || rollouts.back().before_last_step.empty()) return ring.current().builder;
  return rollouts.back().before_last_step->builder;
}

InputError unmergeable_edit(const RingSituation& ring) {
  return InputError{
      fmt::format("{}: an older copy was edited, and cannot be merged with the ring in use; "
                  "put back a copy from backups/, which bacos will update, and edit that",
                  ring.policy.builder.string())};
}

// The operator's weight stands, against the planner and against an earlier order.
std::size_t pin_edited_weights(RingDraft& ring, const ring::Builder& base,
                               const ring::Builder& edited) {
  std::size_t reweighted = 0;
  for (const std::optional<ring::Device>& device : edited.devices) {
    const ring::Device* before = device ? base.find_device(device->id) : nullptr;
    if (before == nullptr || key_of(*before) != key_of(*device) || before->weight == device->weight)
      continue;
    ++reweighted;
    ring.state().pinned.insert(device->id);
    if (ring.described() != nullptr) continue;  // there it is drift
    std::erase_if(ring.state().wishes, [&](const auto& wish) {
      return wish.first == key_of(*device) && wish.second.weight != device->weight;
    });
    const Order* order = ring.all.state.find_order(key_of(*device));
    if (order != nullptr && order->kind != OrderKind::kEvacuate && !order->expires_s &&
        (order->kind == OrderKind::kJoin || device->weight > 0)) {
      withdraw_order(ring.draft, key_of(*device), "operator");
    }
  }
  std::erase_if(ring.state().pinned, [&](auto id) { return edited.find_device(id) == nullptr; });
  return reweighted;
}

// Of the two builders that the operator can have loaded, the one with more of the edited weights.
const ring::Builder& likelier_base(const RingSituation& ring, const ring::Builder& edited) {
  const auto same_weights = [&](const ring::Builder& base) {
    return std::ranges::count_if(edited.devices, [&](const std::optional<ring::Device>& device) {
      return device && base.find_device(device->id) != nullptr &&
             base.devices[device->id]->weight == device->weight;
    });
  };
  const ring::Builder& before = builder_before_last_step(ring);
  const ring::Builder& ours = ring.current().builder;
  return same_weights(before) > same_weights(ours) ? before : ours;
}

// What the operator changed in `base`, on top of what bacos has made of it since.
ring::Builder merge_edit(const RingSituation& ring, const ring::Builder& base,
                         ring::Builder edited) {
  const ring::Builder& ours = ring.current().builder;
  if (base.table != edited.table) throw unmergeable_edit(ring);
  for (const std::optional<ring::Device>& device : base.devices) {
    if (!device || edited.find_device(device->id) == nullptr) continue;
    double& weight = edited.devices[device->id]->weight;
    if (weight == device->weight) weight = ours.devices[device->id]->weight;
  }
  edited.table = ours.table;
  edited.hours_since_move = ours.hours_since_move;
  edited.move_epoch_s = ours.move_epoch_s;
  edited.version = std::max(edited.version, ours.version) + 1;
  if (!ring::faults(edited).empty()) throw unmergeable_edit(ring);
  return edited;
}

void replace_and_note_drift(RingDraft& ring, const BuilderBlob& edited) {
  if (ring.described() == nullptr) return replace_builder(ring, edited);
  Conformance& conformance = ring.state().conformance;
  conformance.speed_factors = speed_factors_now(ring);
  if (conformance.before_drift.empty()) conformance.before_drift = ring.state().builder;
  replace_builder(ring, edited);
  conformance.drift = changes_for(ring, *ring.described()).drift;
  if (conformance.drift.empty()) {
    conformance.before_drift = {};
  } else {
    ring.record(kSelf, "drift", conformance.drift.front());
  }
}

}  // namespace

void adopt_edit(RingDraft& ring, const LocalFiles& files) {
  const BuilderBlob ours = ring.state().builder;
  const ring::Builder& edited = files.builder->builder;
  const bool older_copy = is_edit_of_older_copy(ring, files);
  const ring::Builder& base = older_copy                            ? builder_before_last_step(ring)
                              : edited.table == ours->builder.table ? ours->builder
                                                                    : likelier_base(ring, edited);
  const BuilderBlob adopted = older_copy ? blob_of(merge_edit(ring, base, edited)) : files.builder;
  const std::size_t reweighted = pin_edited_weights(ring, base, edited);
  replace_and_note_drift(ring, adopted);
  ring.record(
      "operator", "hand_edit",
      fmt::format("the builder was edited: {} changed{}{}", counted(reweighted, "weight"),
                  adopted->table_digest != ours->table_digest ? ", and it was rebalanced" : "",
                  older_copy ? "; merged, since an older copy was edited" : ""));
  abandon_plans(ring, "the builder was edited by hand");
}

bool is_undone_edit(const RingSituation& ring, const StoredBuilder& on_disk, bool was_in_step) {
  const StoredBuilder& ours = ring.current();
  if (was_in_step)
    return on_disk.table_digest == ours.table_digest || has_live_table(ring, on_disk);
  return ring.config().etcd.endpoints.empty() && on_disk.builder.version == ours.builder.version;
}

}  // namespace bacos::daemon
