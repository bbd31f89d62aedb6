#include "daemon/builder_sync.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/digest.h"
#include "base/error.h"
#include "base/log.h"
#include "base/text.h"
#include "daemon/orders.h"
#include "daemon/rollouts.h"
#include "ring/check.h"
#include "ring/format.h"

namespace bacos::daemon {
namespace {

constexpr std::size_t kPastDigests = 600;  // three for each step
constexpr std::size_t kShortDigestLength = 16;

void remember_digest(PolicyState& state, std::string_view digest) {
  if (is_past_digest(state, digest)) return;
  state.past_digests.emplace_back(digest.substr(0, kShortDigestLength));
  if (state.past_digests.size() > kPastDigests)
    state.past_digests.erase(state.past_digests.begin());
}

std::string table_digest(const ring::Table& table) {
  std::string row_digests;
  for (const ring::Row& row : table) {
    row_digests +=
        sha256_hex({reinterpret_cast<const char*>(row.data()), row.size() * sizeof(row[0])});
  }
  return sha256_hex(row_digests);
}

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

// An earlier builder on disk is usually one that lags. But the operator may have undone an edit, by
// restoring a backup or by setting a value back, which does not always raise Swift's version.
bool is_undone_edit(const PolicyContext& context, const ring::Builder& on_disk, bool was_in_step) {
  const ring::Builder& ours = context.current().builder;
  if (was_in_step) return on_disk.table == ours.table || has_live_table(context, on_disk);
  return context.config.etcd.endpoints.empty() && on_disk.version == ours.version;
}

void reconcile_files(const PolicyContext& context, const RingFiles& files, bool leads,
                     bool was_in_step) {
  PolicyState& state = context.state();
  FileMemory& memory = context.memory().files;
  const std::string name = context.policy.builder.string();
  const std::string digest = sha256_hex(files.builder);
  const std::string ring_md5 = md5_hex(files.ring);
  const bool foreign_ring = !files.ring.empty() && !is_past_digest(state, ring_md5);
  memory = {.foreign_ring = foreign_ring ? files.ring : "",
            .foreign_ring_md5 = foreign_ring ? ring_md5 : "",
            .component_of = files.component_of};

  // Swift and bacos write different bytes for one builder.
  BlobId content = digest;
  if (digest != state.builder) {
    ring::Builder on_disk = ring::parse_builder(files.builder, name);
    if (on_disk.table.empty()) throw InputError(name + ": it has never been rebalanced");
    content = sha256_hex(ring::serialize_builder(on_disk));
    const bool known = is_past_digest(state, content);
    if (content != state.builder &&
        (!known || (leads && is_undone_edit(context, on_disk, was_in_step)))) {
      if (!leads && state.builder.empty()) return;
      if (!leads) throw InputError(name + ": it differs from the leader's; edit the builder there");
      if (state.builder.empty()) {
        replace_builder(context, on_disk);
        context.record(kSelf, "adopt", "the builder was read for the first time");
      } else {
        adopt_edit(context, std::move(on_disk));
      }
      remember_digest(state, content);
      context.ledger.commit();
    } else if (content != state.builder && leads && was_in_step) {
      context.record(kSelf, "restore", "an older builder was put in place; it is kept in backups/");
      context.ledger.commit();
    }
  }

  const ring::Builder& builder = context.current().builder;
  const bool ring_lags = state.live_ring_is_ours && (content != state.builder || !foreign_ring) &&
                         ring_md5 != context.ledger.ring(state.live_ring).md5 &&
                         sha256_hex(ring::serialize_ring(builder)) == state.live_ring;
  if (content != state.builder || ring_lags) {
    context.cluster.write_files(context.index(), builder, ring_lags, digest);
  }
  memory.agree_with = state.builder;
}

}  // namespace

void sync_builder(const PolicyContext& context, bool leads) {
  FileMemory& memory = context.memory().files;
  const std::string earlier_problem = memory.problem;
  const bool in_step = !memory.agree_with.empty() && memory.agree_with == context.state().builder;
  try {
    if (const auto files = context.cluster.read_files(context.index(), !in_step)) {
      reconcile_files(context, *files, leads, in_step);
    }
  } catch (const Error& error) {
    // Half-written by swift-ring-builder, edited again, or on a full disk: the next cycle retries.
    context.ledger.discard();
    memory.agree_with.clear();
    memory.problem = error.what();
    if (memory.problem != earlier_problem) log::warning("{}", memory.problem);
  }
}

void adopt_distributed_ring(const PolicyContext& context) {
  FileMemory& memory = context.memory().files;
  const std::string ring_name = context.policy.storage.ring_name();
  const auto has_it = [&](const auto& node) {
    const auto md5 = node.second.ring_md5s.find(ring_name);
    return md5 != node.second.ring_md5s.end() && md5->second == memory.foreign_ring_md5;
  };
  if (memory.foreign_ring.empty() || std::ranges::none_of(context.seen.survey(), has_it)) return;
  try {
    const std::int64_t version =
        ring::parse_ring(memory.foreign_ring, ring_name + ".ring.gz").version;
    context.record("operator", "ring",
                   fmt::format("nodes have ring {}, which bacos did not make", version));
  } catch (const InputError& error) {
    memory.problem = error.what();
    return;
  }
  replace_live_ring(context, std::exchange(memory.foreign_ring, {}), false);
  context.ledger.commit();
}

void replace_builder(const PolicyContext& context, const ring::Builder& builder) {
  PolicyState& state = context.state();
  state.builder = context.ledger.put(builder);
  remember_digest(state, state.builder);
  remember_digest(state, table_digest(builder.table));
}

void replace_live_ring(const PolicyContext& context, std::string ring_file, bool ours) {
  PolicyState& state = context.state();
  remember_digest(state, md5_hex(ring_file));
  state.live_ring = context.ledger.put(std::move(ring_file));
  state.live_ring_is_ours = ours;
}

bool is_past_digest(const PolicyState& state, std::string_view digest) {
  return std::ranges::count(state.past_digests, digest.substr(0, kShortDigestLength)) > 0;
}

}  // namespace bacos::daemon
