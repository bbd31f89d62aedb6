#include "daemon/observe/local_files.h"

#include <fmt/core.h>

#include "base/digest.h"
#include "base/error.h"
#include "ring/formats/format.h"

namespace bacos::daemon {
namespace {

LocalFiles parse_local_files(const RingFiles& bytes, const std::string& name,
                             const RingState& known) {
  LocalFiles files{.builder_digest = sha256_hex(bytes.builder),
                   .builder = known.builder,
                   .ring_md5 = md5_hex(bytes.ring),
                   .component_of = bytes.component_of};
  if (files.builder_digest != known.builder.id()) {
    const ring::Builder builder = ring::parse_builder(bytes.builder, name);
    if (builder.table.empty()) throw InputError(name + ": it has never been rebalanced");
    files.builder = blob_of(builder);
  }
  try {
    if (!known.live_ring.empty() && files.ring_md5 == known.live_ring->md5) {
      files.ring = known.live_ring;
    } else if (!bytes.ring.empty()) {
      files.ring = RingBlob(bytes.ring);
    }
  } catch (const InputError& fault) {
    files.ring_fault = fmt::format("beside {}, {}", name, fault.what());
  }
  return files;
}

// An operator may write a ring with the table in use just before a step of bacos replaces that.
bool is_overtaken(const RingState& state, const StoredRing& ring) {
  return state.live_ring_is_ours && ring.ring.version < state.live_ring->ring.version &&
         state.past_digests.contains(ring.table_digest);
}

}  // namespace

bool has_foreign_ring(const RingState& state, const LocalFiles& files) {
  if (state.past_digests.contains(files.ring_md5)) return false;
  return files.ring.empty() ? !files.ring_fault.empty() : !is_overtaken(state, *files.ring);
}

std::shared_ptr<const LocalFiles> read_local_files(Cluster& cluster, const RingId& ring,
                                                   const std::string& name, const RingState& known,
                                                   const std::shared_ptr<const LocalFiles>& last) {
  try {
    const std::optional<RingFiles> bytes =
        cluster.read_files(ring, !last || !last->problem.empty());
    return bytes ? std::make_shared<LocalFiles>(parse_local_files(*bytes, name, known)) : last;
  } catch (const Error& error) {
    // Perhaps half-written by swift-ring-builder, so the next call reads it again.
    if (last && last->problem == error.what()) return last;
    return std::make_shared<LocalFiles>(LocalFiles{.problem = error.what()});
  }
}

}  // namespace bacos::daemon
