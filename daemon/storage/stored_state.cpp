#include "daemon/storage/stored_state.h"

#include <fmt/core.h>

#include "base/text.h"
#include "daemon/storage/json.h"
#include "planner/formats/stored_inputs.h"
#include "planner/formats/stored_steps.h"

namespace bacos::daemon {

void to_json(Json& document, const PastDigests& digests) {
  document = digests.list();
}

void from_json(const Json& document, PastDigests& digests) {
  for (const Json& digest : document) digests.add(digest.get<std::string>());
}

// These names are the stored format. A key that is absent keeps its default, so adding one needs no
// migration.
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(DiskKey, host, device)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Proposal, id, created_s, reason, base, target, plan,
                                                requested, outline)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(ClientExperience, requests_per_second, read_share,
                                                error_rate, mean_s, read_median_s, read_tail_s,
                                                write_median_s)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(StepRecord, alpha, moves, ring_version, started_s,
                                                arrived_s, response_before_s, response_during_s,
                                                response_after_s, response_predicted_s,
                                                workload_before, baseline, slow_disks_before,
                                                verdict, work, estimated_seconds, timed, held)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Rollout, id, kind, phase, actor, reason, started_s,
                                                ended_s, alpha, automatic_alpha, may_lose_domains,
                                                total_moves, steps, origin, before_last_step,
                                                target, estimated_seconds, outline, with_orders)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Wish, weight, joins, removes, takes_over)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Conformance, needs_ring, needs_placing,
                                                speed_factors, drift, before_drift, set_aside)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(AppliedFile, file, actor, applied_s)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(RingState, builder, live_ring, live_ring_is_ours,
                                                settled_ring, awaited, accepted, past_digests,
                                                pinned, proposal, rollouts, paused,
                                                declined_targets, calibration, step_history, wishes,
                                                conformance)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Order, disk, kind, actor, ring, weight, expires_s,
                                                fulfilled, obstacle, from_file, automatic,
                                                former_weights, was_gone, has_new_disk)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(AuditEntry, id, time_s, actor, action, ring,
                                                ring_version, reason)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(AnsweredRequest, key, fingerprint, message,
                                                subject_id, disks)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(State, sequence, fence, last_id, rings, orders,
                                                measurements, recent_audit, answered, applied,
                                                swapped_s)

namespace {

void rename_key(Json& object, const char* from, const char* to) {
  if (!object.contains(from)) return;
  object[to] = std::move(object[from]);
  object.erase(from);
}

// Format 2 names rings where format 1 numbered policies.
void migrate_from_format_1(Json& state) {
  rename_key(state, "policies", "rings");
  for (const char* list : {"orders", "recent_audit"}) {
    if (!state.contains(list)) continue;
    for (Json& entry : state[list]) rename_key(entry, "policy", "ring");
  }
  if (!state.contains("rings")) return;
  for (Json& entry : state["rings"]) rename_key(entry.at(1), "timings", "step_history");
}

}  // namespace

std::string serialize_state(const State& state) {
  Json document = state;
  document["format"] = kStateFormat;
  return dump_json(document);
}

State parse_state(std::string_view bytes, std::string_view source) {
  Json document = parse_json(bytes, source);
  try {
    const int format = document.at("format").get<int>();
    if (format > kStateFormat) {
      throw InputError(fmt::format("{}: written by a newer bacos; upgrade this one", source));
    }
    if (format == 1) migrate_from_format_1(document);
    return document.get<State>();
  } catch (const Json::exception& error) {
    throw InputError(fmt::format("{}: the state is damaged: {}", source, error.what()));
  }
}

// A line for each disk, so that no document of the whole cluster is ever in memory.
std::string serialize_measurements(const Measurements& measurements) {
  std::string lines;
  for (const auto& [disk, stored] : measurements) {
    lines += dump_json(Json::array({disk.host, disk.device, stored.time_s, stored.measurement}));
    lines += '\n';
  }
  return lines;
}

Measurements parse_measurements(std::string_view bytes) {
  Measurements measurements;
  for (const std::string_view line : split(bytes, '\n')) {
    if (line.empty()) continue;
    const Json row = parse_json(line, "the shared measurements");
    measurements[{row.at(0), row.at(1)}] = {row.at(3).get<classifier::Measurement>(), row.at(2)};
  }
  return measurements;
}

}  // namespace bacos::daemon
