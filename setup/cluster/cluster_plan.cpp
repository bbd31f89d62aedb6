#include "setup/cluster/cluster_plan.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "base/text.h"
#include "daemon/observe/arrival.h"
#include "planner/steps/steps.h"
#include "ring/edit.h"
#include "ring/metrics.h"
#include "ring/rebalance/rebalance.h"

namespace bacos::setup {
namespace {

// A step lasts a replication pass however small it is, so a small change is not divided.
constexpr double kUsualAlpha = 0.25;
constexpr double kLeastUsualStepShare = 0.01;

std::optional<swift::SwiftConf> swift_conf_for(const ClusterRequest& request) {
  const Path file = request.swift_conf.value_or(request.swift_dir / "swift.conf");
  if (!request.swift_conf && !std::filesystem::exists(file)) return std::nullopt;
  return swift::load_swift_conf(file);
}

void keep_weights_set_by_hand(PlannedRing& ring) {
  planner::Baseline& baseline = ring.stored.record.baseline;
  const ring::Builder& builder = ring.stored.builder.value();
  const planner::SpeedFactors present = planner::speed_factors_of(ring.described, builder);
  for (const auto& device : builder.devices) {
    if (!device) continue;
    const ring::Device* written =
        baseline.written ? baseline.written->find_device(device->id) : nullptr;
    if (written != nullptr && written->weight == device->weight) continue;
    const std::string label = planner::disk_label(*device);
    baseline.speed_factors.erase(label);
    if (present.contains(label)) baseline.speed_factors[label] = present.at(label);
  }
}

// For a ring without a builder.
std::optional<std::string> sign_of_an_earlier_ring(const PlannedRing& ring,
                                                   const ClusterRequest& request) {
  if (ring.stored.builder) return std::nullopt;
  if (ring.stored.ring_file) return "there is a ring but no builder";
  if (!ring.stored.record_text.empty())
    return "cluster-steps/ has a record of this ring, but there is no builder";
  if (!request.ask_servers) return std::nullopt;
  const auto host = host_with_ring(ring.changes.prepared, ring.described.name);
  if (!host) return std::nullopt;
  return fmt::format("{} already has {}.ring.gz, but there is no builder", *host,
                     ring.described.name);
}

// A new disk holds no copy until the data has arrived, which the table alone does not show.
void refuse_to_give_up_senders(PlannedRing& ring) {
  if (ring.changes.dead.empty() || ring.described.allow_data_loss) return;
  const auto partition = daemon::partition_beyond_rebuilding(
      ring.changes.prepared, ring.changes.dead, {ring.stored.record.awaited, 0},
      ring.request.policy.disks_per_read());
  if (!partition) return;
  ring.changes.refusals.push_back(
      fmt::format("{}: partition {} was not seen to arrive on its new disks, and cannot be rebuilt "
                  "without the failed ones; mark a disk that still works as drain, or give up that "
                  "data with allow_data_loss: true",
                  ring.described.place(ring.described.line), *partition));
}

std::set<daemon::DiskKey> disks_with_objects(const planner::ClusterFile& file) {
  std::set<daemon::DiskKey> disks;
  for (const planner::DescribedRing& described : file.rings) {
    if (swift::ring_named(described.name).value().holds_databases()) continue;
    for (const planner::DescribedDisk& disk : described.disks)
      disks.insert(daemon::key_of(disk.device));
  }
  return disks;
}

void check_files_and_policy(PlannedRing& ring, const ClusterRequest& request) {
  const auto refuse = [&](const std::string& cause) {
    ring.changes.refusals.push_back(
        fmt::format("{}: {}", ring.described.place(ring.described.line), cause));
  };
  if (const auto sign = sign_of_an_earlier_ring(ring, request)) {
    refuse(
        fmt::format("{}, and a new ring would misplace all data; restore the builder, or make one "
                    "with 'bacos ring recover'",
                    *sign));
  } else if (!ring.stored.builder && !ring.described.imported.empty()) {
    ring.changes.notes.emplace_back(
        "the file was imported from a builder that is not in this folder; never deploy this new "
        "ring to the cluster that it came from");
  }
  if (ring.changes.empty() || ring.stored.id.holds_databases()) return;
  if (!ring.policy) {
    if (ring.stored.id.policy == 0) return;
    ring.changes.notes.emplace_back(
        "no swift.conf defines its policy, so it is taken to be replicated; see --swift-conf");
  } else if (const int fragments = ring.policy->data_fragments + ring.policy->parity_fragments;
             ring.policy->erasure_coded && std::fmod(ring.described.replicas, fragments) != 0) {
    refuse(fmt::format("its policy has {} fragments, so it cannot have {} replicas", fragments,
                       ring.described.replicas));
  }
}

void plan_new_ring(PlannedRing& ring, std::int64_t now_s) {
  ring::Builder& first = ring.plan.target = ring.changes.prepared;
  for (const auto& [id, weight] : ring.changes.weights) first.devices[id]->weight = weight;
  planner::remove_empty_disks(first, ring.changes.removable);
  ring::rebalance(first, {.now_s = now_s});
  if (const double dispersion = ring::dispersion(first); dispersion > 0) {
    ring.review.risks.push_back(fmt::format(
        "the weights put {:.1f}% of the replicas in a failure domain that already has one; "
        "overload: {:.2f} would avoid that",
        dispersion, std::ceil(100 * ring::required_overload(first)) / 100));
  }
}

std::size_t moves_in_a_step(const PlannedRing& ring, const ClusterRequest& request) {
  const std::size_t change =
      std::max(ring.plan.replicas_to_move, ring.stored.record.change_replicas);
  const std::size_t replicas = ring::entry_count(ring.changes.prepared.table);
  if (request.alpha) return planner::move_budget(change, *request.alpha);
  if (ring.described.step_share) return planner::move_budget(replicas, *ring.described.step_share);
  return std::max(planner::move_budget(change, kUsualAlpha),
                  planner::move_budget(replicas, kLeastUsualStepShare));
}

void plan_one_ring(PlannedRing& ring, const planner::ClusterFile& file,
                   const ClusterRequest& request) {
  const planner::DescribedRing& described = ring.described;
  if (ring.policy && ring.policy->erasure_coded)
    ring.request.policy.data_fragments = ring.policy->data_fragments;
  ring.request.limits = planner::limits_for(described, {});
  // A file that was imported from this very builder has its weights, speed and all.
  if (ring.stored.builder && described.imported == planner::fingerprint(*ring.stored.builder))
    ring.stored.record.baseline.speed_factors.clear();
  if (request.keep_weights && ring.stored.builder && described.balance_by_speed)
    keep_weights_set_by_hand(ring);
  const ring::Builder empty = ring::create_builder(described.part_power, described.replicas, 0);
  const ring::Builder& builder = ring.stored.builder ? *ring.stored.builder : empty;
  ring.changes =
      planner::compare_ring(described, builder, ring.request.policy, ring.stored.record.baseline);
  if (!ring.stored.builder) ring.changes.settings.clear();
  check_files_and_policy(ring, request);
  if (request.revert_drift) {
    for (const std::string& drift : std::exchange(ring.changes.drift, {}))
      ring.changes.notes.push_back("overruled by the file: " + drift);
  }
  const bool has_work = !ring.changes.empty() || !ring.stored.record.awaited.empty();
  if (request.ask_servers && has_work && ring.changes.refusals.empty() && !builder.table.empty()) {
    ring.facts = ask_servers(
        builder, ring.changes,
        ring.stored.id.holds_databases() ? disks_with_objects(file) : std::set<daemon::DiskKey>());
    ring.request.disks = ring.facts.disks;
    ring.changes.refusals = ring.facts.refusals;
    refuse_to_give_up_senders(ring);
  }
  ring.review = planner::review_changes(described, ring.changes);
  if (!ring.changes.refusals.empty()) return;
  if (builder.table.empty()) return plan_new_ring(ring, request.now_s);
  ring.plan = planner::plan_ring(described, ring.changes, ring.request);
  ring.max_moves = moves_in_a_step(ring, request);
  ring.review = planner::review_plan(described, ring.changes, ring.request, ring.plan,
                                     {.max_moves = ring.max_moves, .now_s = request.now_s});
  if (ring.facts.damage) ring.review.risks.push_back(*ring.facts.damage);
  std::ranges::copy(ring.facts.risks, std::back_inserter(ring.review.risks));
}

}  // namespace

planner::Description import_cluster(const Path& swift_dir) {
  const RingFolder folder(swift_dir);
  std::vector<planner::NamedBuilder> rings;
  for (const swift::RingId& id : folder.rings()) {
    rings.push_back({id.name(), folder.load(id).builder.value()});
  }
  const std::vector<std::string> others = folder.other_builders();
  if (rings.empty()) {
    throw InputError(fmt::format(
        "{}: it has no account.builder, container.builder, object.builder or object-N.builder",
        swift_dir.string()));
  }
  planner::Description made = planner::describe_cluster(rings);
  if (!others.empty())
    made.warnings.push_back("left out, since no ring has such a name: " + join(others, ", "));
  return made;
}

std::vector<planner::RingReview> ClusterPlan::reviews() const {
  std::vector<planner::RingReview> all;
  all.reserve(rings.size());
  for (const PlannedRing& ring : rings) all.push_back(ring.review);
  return all;
}

bool ClusterPlan::is_acceptable() const {
  return std::ranges::all_of(rings, [](const PlannedRing& ring) {
    return ring.review.refusals.empty() && ring.review.drift.empty();
  });
}

ClusterPlan plan_cluster(const ClusterRequest& request) {
  const planner::ClusterFile file = planner::parse_cluster_file(
      read_file(request.file, planner::kMaxClusterFileBytes), request.file.string());
  const RingFolder folder(request.swift_dir);
  const std::optional<swift::SwiftConf> conf = swift_conf_for(request);
  ClusterPlan plan;
  for (const planner::DescribedRing& described : file.rings) {
    const swift::RingId id = swift::ring_named(described.name).value();
    PlannedRing& ring = plan.rings.emplace_back(PlannedRing{folder.load(id), described});
    const auto* policy = conf && !id.holds_databases() ? conf->find_policy(id.policy) : nullptr;
    if (policy != nullptr) ring.policy = *policy;
    plan_one_ring(ring, file, request);
  }
  for (const swift::RingId& id : folder.rings()) {
    if (file.find_ring(id.name()) != nullptr) continue;
    plan.warnings.push_back(fmt::format(
        "the file does not list {}, so that ring keeps its disks, also those that leave the others",
        id.name()));
  }
  return plan;
}

}  // namespace bacos::setup
