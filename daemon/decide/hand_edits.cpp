#include "daemon/decide/hand_edits.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "base/text.h"
#include "daemon/decide/builder_sync.h"
#include "daemon/decide/orders.h"
#include "daemon/decide/rollouts.h"
#include "ring/check.h"
#include "ring/formats/format.h"

namespace bacos::daemon {
namespace {

bool has_live_table(const PolicyContext& context, const ring::Builder& builder) {
  const BlobId& live = context.state().live_ring;
  return !live.empty() && context.ledger.ring(live).ring.table == builder.table;
}

// swift-ring-builder takes no lock, so it may save an edit of a builder that bacos has since
// replaced. The table then is an earlier one, although the operator did not rebalance.
bool is_edit_of_older_copy(const PolicyContext& context, const ring::Builder& edited) {
  const std::string& own_ring = context.memory().files.foreign_ring;
  return edited.table != context.current().builder.table && !has_live_table(context, edited) &&
         is_past_digest(context.state(), table_digest(edited.table)) &&
         (own_ring.empty() || ring::parse_ring(own_ring, "the ring file").table != edited.table);
}

const ring::Builder& builder_before_last_step(const PolicyContext& context) {
  const std::vector<Rollout>& rollouts = context.state().rollouts;
  if (rollouts.empty() || rollouts.back().before_last_step.empty())
    return context.current().builder;
  return context.ledger.builder(rollouts.back().before_last_step).builder;
}

InputError unmergeable_edit(const PolicyContext& context) {
  return InputError{
      fmt::format("{}: an older copy was edited, and cannot be merged with the ring in use; "
                  "put back a copy from backups/, which bacos will update, and edit that",
                  context.policy.builder.string())};
}

// The operator's weight stands, against the planner and against an earlier order.
std::size_t pin_edited_weights(const PolicyContext& context, const ring::Builder& base,
                               const ring::Builder& edited) {
  std::size_t reweighted = 0;
  for (const std::optional<ring::Device>& device : edited.devices) {
    const ring::Device* before = device ? base.find_device(device->id) : nullptr;
    if (before == nullptr || key_of(*before) != key_of(*device) || before->weight == device->weight)
      continue;
    ++reweighted;
    context.state().pinned.insert(device->id);
    const Order* order = context.ledger.state().find_order(key_of(*device));
    if (order != nullptr && order->kind != OrderKind::kEvacuate && !order->expires_s &&
        (order->kind == OrderKind::kJoin || device->weight > 0)) {
      withdraw_order(context, key_of(*device), "operator");
    }
  }
  std::erase_if(context.state().pinned, [&](auto id) { return edited.find_device(id) == nullptr; });
  return reweighted;
}

// Of the two builders that the operator can have loaded, the one with more of the edited weights.
const ring::Builder& likelier_base(const PolicyContext& context, const ring::Builder& edited) {
  const auto same_weights = [&](const ring::Builder& base) {
    return std::ranges::count_if(edited.devices, [&](const std::optional<ring::Device>& device) {
      return device && base.find_device(device->id) != nullptr &&
             base.devices[device->id]->weight == device->weight;
    });
  };
  const ring::Builder& before = builder_before_last_step(context);
  const ring::Builder& ours = context.current().builder;
  return same_weights(before) > same_weights(ours) ? before : ours;
}

// What the operator changed in `base`, on top of what bacos has made of it since.
ring::Builder merge_edit(const PolicyContext& context, const ring::Builder& base,
                         ring::Builder edited) {
  const ring::Builder& ours = context.current().builder;
  if (base.table != edited.table) throw unmergeable_edit(context);
  for (const std::optional<ring::Device>& device : base.devices) {
    if (!device || edited.find_device(device->id) == nullptr) continue;
    double& weight = edited.devices[device->id]->weight;
    if (weight == device->weight) weight = ours.devices[device->id]->weight;
  }
  edited.table = ours.table;
  edited.hours_since_move = ours.hours_since_move;
  edited.move_epoch_s = ours.move_epoch_s;
  edited.version = std::max(edited.version, ours.version) + 1;
  if (!ring::faults(edited).empty()) throw unmergeable_edit(context);
  return edited;
}

}  // namespace

void adopt_edit(const PolicyContext& context, ring::Builder edited) {
  const ring::Builder& ours = context.current().builder;
  const bool older_copy = is_edit_of_older_copy(context, edited);
  const ring::Builder& base = older_copy                   ? builder_before_last_step(context)
                              : edited.table == ours.table ? ours
                                                           : likelier_base(context, edited);
  const std::size_t reweighted = pin_edited_weights(context, base, edited);
  if (older_copy) edited = merge_edit(context, base, std::move(edited));
  const bool rebalanced = edited.table != ours.table;
  replace_builder(context, edited);
  context.record(
      "operator", "hand_edit",
      fmt::format("the builder was edited: {} changed{}{}", counted(reweighted, "weight"),
                  rebalanced ? ", and it was rebalanced" : "",
                  older_copy ? "; merged, since an older copy was edited" : ""));
  abandon_plans(context, "the builder was edited by hand");
}

bool is_undone_edit(const PolicyContext& context, const ring::Builder& on_disk, bool was_in_step) {
  const ring::Builder& ours = context.current().builder;
  if (was_in_step) return on_disk.table == ours.table || has_live_table(context, on_disk);
  return context.config.etcd.endpoints.empty() && on_disk.version == ours.version;
}

}  // namespace bacos::daemon
