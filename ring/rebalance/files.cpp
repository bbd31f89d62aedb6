#include "ring/rebalance/files.h"

#include <fmt/core.h>

#include <algorithm>
#include <ctime>
#include <future>

#include "base/error.h"
#include "ring/check.h"
#include "ring/edit.h"
#include "ring/metrics.h"

namespace bacos::ring {
namespace {

struct RingOnDisk {
  Ring content;
  RingFormat format;
};

std::optional<RingOnDisk> read_ring_beside(const Path& builder_file) {
  try {
    const std::string bytes = read_ring_bytes(ring_path_for(builder_file));
    return RingOnDisk{parse_ring(bytes, ""), ring_format(bytes, "")};
  } catch (const InputError&) {
    return std::nullopt;
  }
}

// A save that was killed between its two files leaves a ring that is behind its builder.
bool ring_file_is_behind(const std::optional<RingOnDisk>& on_disk, const FileRebalance& request,
                         const Builder& builder) {
  if (!on_disk) return true;
  if (on_disk->content.version > builder.version) return false;
  return on_disk->content.table != builder.table || on_disk->content.devices != builder.devices ||
         (request.format && on_disk->format != *request.format);
}

// The rule of one replica per partition holds against the builder, which may be an old copy.
void warn_of_leaps(const std::optional<RingOnDisk>& on_disk, const Builder& builder,
                   const Diff& own_moves, const Warn& warn) {
  if (!on_disk || on_disk->content.part_power != builder.part_power) return;
  const std::size_t most = diff(on_disk->content.table, builder.table).most_moved_in_one_partition;
  if (most <= std::max<std::size_t>(own_moves.most_moved_in_one_partition, 1)) return;
  warn(fmt::format(
      "the ring being replaced (version {}) did not match this builder: up to {} replicas of a "
      "partition differ from it, so do not publish the new one if the cluster runs the old",
      on_disk->content.version, most));
}

RebalanceResult rebalance_now(const FileRebalance& request, Builder& builder) {
  return rebalance(builder,
                   {.seed = request.seed.value_or(static_cast<std::uint64_t>(builder.version)),
                    .now_s = std::time(nullptr),
                    .keep_domains = request.keep_domains});
}

RebalanceOutcome measure_outcome(const Builder& builder, const RebalanceResult& result,
                                 double dispersion) {
  RebalanceOutcome outcome{.result = result,
                           .replicas = entry_count(builder.table),
                           .balance = ring::balance(builder),
                           .dispersion = dispersion};
  if (result.moves_waiting > 0) {
    outcome.wait_s = seconds_until_all_may_move(builder, std::time(nullptr));
  } else if (outcome.dispersion > 0 && required_overload(builder) > builder.overload) {
    outcome.overload_wanted = required_overload(builder);
  }
  return outcome;
}

}  // namespace

RebalanceOutcome rebalance_in_memory(const FileRebalance& request) {
  Builder builder = load_builder(request.builder_file, OnFault::kKeepDoubled);
  const RebalanceResult result = rebalance_now(request, builder);
  return measure_outcome(builder, result, ring::dispersion(builder));
}

RebalanceOutcome rebalance_and_save(const FileRebalance& request, const Warn& warn) {
  LockedBuilder locked(request.builder_file);
  Builder& builder = locked.builder();
  auto reading = std::async(std::launch::async, read_ring_beside, request.builder_file);
  const RebalanceResult result = rebalance_now(request, builder);
  {
    // In a scope of its own, so that saving reuses the old ring's memory.
    const std::optional<RingOnDisk> on_disk = reading.get();
    if (!result.changed && !ring_file_is_behind(on_disk, request, builder)) {
      return measure_outcome(builder, result, ring::dispersion(builder));
    }
    warn_of_leaps(on_disk, builder, result.diff, warn);
  }
  const Spread spread = locked.save({.format = request.format});
  RebalanceOutcome outcome = measure_outcome(builder, result, spread.dispersion);
  outcome.saved = true;
  return outcome;
}

void rewrite_ring(const Path& builder_file, std::optional<RingFormat> format, const Warn& warn) {
  LockedBuilder locked(builder_file);
  refuse_if_frozen(locked.builder());
  warn_of_leaps(read_ring_beside(builder_file), locked.builder(), {}, warn);
  locked.save({.format = format});
}

}  // namespace bacos::ring
