#include "experiments/training_rings.h"

#include <fmt/format.h>

#include <algorithm>

#include "base/digest.h"
#include "base/error.h"
#include "base/json.h"
#include "daemon/act/live_cluster.h"
#include "planner/formats/read_weights_file.h"
#include "planner/model/steering.h"
#include "ring/check.h"
#include "ring/formats/files.h"

namespace bacos::experiments {
namespace {

void require_all_took(const daemon::Failures& failures, std::string_view what) {
  if (failures.empty()) return;
  throw Error(fmt::format("{} did not take {}: {}", failures.begin()->first, what,
                          failures.begin()->second));
}

}  // namespace

void require_no_rollout(const daemon::Store& store) {
  require_no_rollout(store.load_state().value_or(daemon::State()));
}

void require_no_rollout(const daemon::State& state) {
  for (const auto& [id, ring] : state.rings) {
    if (ring.active_rollout() != nullptr) {
      throw Refusal(fmt::format("{} is in mid-rollout; finish or cancel that first", id.text()));
    }
  }
}

TrainingRings::TrainingRings(const daemon::Config& config, daemon::Cluster& cluster, int policy)
    : daemon_config_(config), config_(config.policy(policy)), cluster_(cluster), policy_(policy) {
  if (!config.staging) {
    throw Refusal(
        fmt::format("experiments replace rings without moving data, so objects cannot be read "
                    "meanwhile. They run "
                    "only where {} says `staging = true` under [cluster]",
                    config.file.string()));
  }
  const daemon::RingFiles found = files();
  const std::string name = config_.builder.string();
  original_ = ring::parse_builder(found.builder, name);
  original_.component_of = found.component_of;
  original_digest_ = ring::builder_digest(found.builder);
  if (const auto reason = ring::why_frozen(original_)) {
    throw Refusal(fmt::format("{}: {}", name, *reason));
  }
  if (original_.table.empty() || original_.devices_changed) {
    throw Refusal(fmt::format("{} has changes that its ring lacks; rebalance it first", name));
  }
  last_version_ = original_.version;
  nodes_ = daemon::nodes_of({&original_}, config.proxies);
  for (const auto& [host, status] : healthy_survey()) {
    fence_ = std::max(fence_, status.fence);
    if (!status.read_weights_md5.value_or("").empty()) steered_proxies_.insert(host);
  }
}

void TrainingRings::lend(std::size_t installs, const std::function<void()>& experiments) {
  if (installs > 0) reserve(installs);
  try {
    experiments();
  } catch (const std::exception& failure) {
    restore_after(failure.what());
    throw;
  }
  restore_after("");
}

void TrainingRings::reserve(std::size_t installs) {
  ring::Builder ahead = original_;
  ahead.version += static_cast<std::int64_t>(installs) + 1;
  cluster_.write_files(config_.ring(), ahead, false, original_digest_);
  steer("");
}

void TrainingRings::restore_after(std::string_view failure) {
  try {
    restore();
  } catch (const Error& error) {
    throw Error(
        fmt::format("{}{}the original ring is not back on every node: {}. Once that is fixed, run "
                    "`bacos train --restore --config {} --policy {}`",
                    failure, failure.empty() ? "" : "; and ", error.what(),
                    daemon_config_.file.string(), policy_));
  }
}

void TrainingRings::steer(const std::string& read_weights) {
  if (!read_weights.empty())
    steered_proxies_.insert(daemon_config_.proxies.begin(), daemon_config_.proxies.end());
  const std::string document =
      read_weights.empty() ? dump_json(planner::read_weights_document({})) : read_weights;
  require_all_took(cluster_.publish_read_weights(
                       document, {steered_proxies_.begin(), steered_proxies_.end()}, fence_),
                   "the read weights");
}

void TrainingRings::install(ring::Ring experiment) {
  experiment.version = ++last_version_;
  publish(ring::serialize_ring(experiment, ring::format_in_use(config_.builder)));
}

void TrainingRings::require_undisturbed() {
  for (const auto& [host, status] : healthy_survey()) {
    const auto md5 = status.ring_md5s.find(config_.storage.ring_name());
    // Without agents, proxies report no rings at all.
    if (md5 != status.ring_md5s.end() && md5->second != installed_md5_) {
      throw Error(fmt::format("{} no longer has the experiment's ring", host));
    }
  }
}

void TrainingRings::restore() {
  restore_ring();
  steer("");
}

// The ring file beside the builder may be an experiment's: that folder is often Swift's own.
void TrainingRings::restore_ring() {
  const daemon::RingFiles found = files();
  const ring::Builder builder = ring::parse_builder(found.builder, config_.builder.string());
  if (!found.ring.empty()) {
    const ring::Ring beside =
        ring::parse_ring(found.ring, ring::ring_path_for(config_.builder).string());
    if (beside.version == builder.version && beside.table == builder.table) {
      publish(found.ring);
      return;
    }
  }
  publish(ring::serialize_ring(builder, ring::format_in_use(config_.builder)));
  cluster_.write_files(config_.ring(), builder, true, ring::builder_digest(found.builder));
}

daemon::RingFiles TrainingRings::files() {
  auto found = cluster_.read_files(config_.ring(), true);
  if (!found) throw Error(fmt::format("cannot read {}", config_.builder.string()));
  return std::move(*found);
}

daemon::Survey TrainingRings::healthy_survey() {
  daemon::Survey survey = cluster_.survey(nodes_);
  for (const auto& [host, status] : survey) {
    if (!status.error.empty()) throw Refusal(fmt::format("{} fails: {}", host, status.error));
  }
  for (const auto& device : original_.devices) {
    if (device && device->weight > 0 && !survey[device->ip].disks[device->device].mounted) {
      throw Refusal(fmt::format("{} is not mounted", daemon::key_of(*device).text()));
    }
  }
  return survey;
}

void TrainingRings::publish(const std::string& ring_file) {
  std::vector<std::string> hosts;
  hosts.reserve(nodes_.size());
  for (const daemon::Node& node : nodes_) hosts.push_back(node.host);
  require_all_took(cluster_.publish_ring(config_.ring(), ring_file, hosts, fence_, {}), "the ring");
  installed_md5_ = md5_hex(ring_file);
}

}  // namespace bacos::experiments
