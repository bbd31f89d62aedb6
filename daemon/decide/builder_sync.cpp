#include "daemon/decide/builder_sync.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/digest.h"
#include "base/error.h"
#include "base/log.h"
#include "daemon/decide/hand_edits.h"
#include "ring/formats/format.h"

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

std::string table_digest(const ring::Table& table) {
  std::string row_digests;
  for (const ring::Row& row : table) {
    row_digests +=
        sha256_hex({reinterpret_cast<const char*>(row.data()), row.size() * sizeof(row[0])});
  }
  return sha256_hex(row_digests);
}

bool is_past_digest(const PolicyState& state, std::string_view digest) {
  return std::ranges::count(state.past_digests, digest.substr(0, kShortDigestLength)) > 0;
}

}  // namespace bacos::daemon
