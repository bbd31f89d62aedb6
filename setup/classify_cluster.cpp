#include "setup/classify_cluster.h"

#include <fmt/core.h>

#include <ctime>
#include <map>
#include <set>

#include "base/error.h"
#include "daemon/observe/disk_ratings.h"
#include "daemon/storage/store.h"
#include "ring/formats/files.h"
#include "ring/naming.h"

namespace bacos::setup {
namespace {

using daemon::DiskKey;
using DiskErrors = std::map<DiskKey, std::string>;

std::set<DiskKey> disks_to_classify(const daemon::Config& config,
                                    const std::vector<std::string>& searches) {
  std::set<DiskKey> disks;
  std::set<std::string> unmatched(searches.begin(), searches.end());
  for (const daemon::PolicyConfig& policy : config.policies) {
    const ring::Devices devices = ring::load_builder(policy.builder).devices;
    for (const std::optional<ring::Device>& device : devices) {
      if (device && searches.empty()) disks.insert(daemon::key_of(*device));
    }
    for (const std::string& search : searches) {
      const std::vector<ring::DeviceId> ids = ring::search_devices(devices, search);
      if (!ids.empty()) unmatched.erase(search);
      for (const ring::DeviceId id : ids) disks.insert(daemon::key_of(devices[id].value()));
    }
  }
  if (!unmatched.empty()) {
    throw InputError(fmt::format("no ring has a device that matches \"{}\"", *unmatched.begin()));
  }
  return disks;
}

// So that a wrong token or a dead node shows at once, and not after the others' long runs.
void require_agents(const agent::AgentClient& client, const std::vector<agent::AgentDisk>& disks) {
  std::set<agent::AgentAddress> agents;
  for (const agent::AgentDisk& disk : disks) agents.insert(disk.agent);
  for (const auto& reply : client.status({agents.begin(), agents.end()})) {
    if (reply.ok()) continue;
    throw Error(reply.error +
                ". Nothing was measured; see 'bacos doctor', or choose with --device");
  }
}

daemon::Measurements measure_through_agents(const daemon::Config& config,
                                            const std::set<DiskKey>& disks, DiskErrors& errors,
                                            const MeasuringProgress& progress) {
  if (disks.empty()) return {};
  if (!config.agents.enabled) {
    throw Refusal("agents are switched off; give each --device a saved report or --iops instead");
  }
  std::vector<agent::AgentDisk> targets;
  targets.reserve(disks.size());
  for (const auto& [host, device] : disks) targets.push_back({{host, config.agents.port}, device});
  const agent::AgentClient client(config.agents.client);
  require_agents(client, targets);

  const auto replies = client.measure(targets, config.classify.fio, [&](std::size_t done) {
    progress(done, targets.size());
    return true;
  });
  daemon::Measurements measured;
  auto disk = disks.begin();
  for (const auto& reply : replies) {
    if (reply.value) {
      measured[*disk].measurement = *reply.value;
    } else {
      errors[*disk] = reply.error;
    }
    ++disk;
  }
  return measured;
}

void store_new_figures(const daemon::Config& config, const ClassifyRequest& request,
                       std::set<DiskKey> disks, daemon::Store& store, DiskErrors& errors,
                       const MeasuringProgress& progress) {
  const daemon::DiskRatings known(store.measurements(), {});
  if (request.only_missing) std::erase_if(disks, [&](auto& disk) { return known.knows(disk); });
  daemon::Measurements fresh;
  if (request.figure) {
    for (const DiskKey& disk : disks) fresh[disk].measurement = *request.figure;
  } else {
    fresh = measure_through_agents(config, disks, errors, progress);
  }
  for (auto& [disk, stored] : fresh) {
    stored.time_s = static_cast<double>(std::time(nullptr));
    if (!stored.measurement.believable() && known.knows(disk)) {
      errors[disk] = "the earlier figure stays, because " + describe_flags(stored.measurement);
    }
  }
  std::erase_if(fresh, [&](const auto& entry) { return errors.contains(entry.first); });
  store.save_measurements(fresh);
}

}  // namespace

classifier::Classification classify_cluster(const daemon::Config& config,
                                            const ClassifyRequest& request,
                                            const MeasuringProgress& progress) {
  const std::set<DiskKey> disks = disks_to_classify(config, request.searches);
  daemon::Store store(config.database());
  DiskErrors errors;
  if (!request.only_show) {
    store.require_writable();
    store_new_figures(config, request, disks, store, errors, progress);
  }

  const daemon::DiskRatings ratings(store.measurements(), config.classify.classes);
  std::vector<classifier::ClassifiedDevice> devices;
  for (const DiskKey& disk : disks) {
    classifier::ClassifiedDevice device{.name = disk.text(), .error = errors[disk]};
    if (const auto* stored = ratings.find(disk)) device.measurement = stored->measurement;
    if (ratings.knows(disk)) device.class_name = ratings.class_name(disk);
    devices.push_back(std::move(device));
  }
  return {std::move(devices), ratings.classes()};
}

}  // namespace bacos::setup
