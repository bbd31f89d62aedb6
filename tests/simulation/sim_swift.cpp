#include "tests/simulation/sim_swift.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/digest.h"
#include "base/error.h"
#include "ring/diff.h"
#include "ring/formats/format.h"

namespace bacos::simulation {
namespace {

constexpr double kRingCheckSeconds = 15;
constexpr std::size_t kSuffixes = 4;

swift::SuffixHash::mapped_type suffix_hash(const Objects& objects, std::size_t suffix) {
  const std::uint64_t in_suffix = objects.to_ullong() & (0x1111'1111'1111'1111ULL << suffix);
  return in_suffix == 0 ? "" : std::to_string(in_suffix);
}

}  // namespace

SimSwift::SimSwift(Topology topology, Chaos& chaos)
    : topology_(std::move(topology)), chaos_(chaos) {
  nodes[kProxy] = {};
  double bytes = 0;
  for (const DiskSpec& spec : topology_.disks) {
    add_disk(spec);
    bytes += topology_.fill * spec.gigabytes * 1e9;
  }
  std::size_t replicas = 0;
  for (const PolicySpec& policy : topology_.rings()) {
    const int index = policy.storage.index;
    const ring::Builder& builder = first_builders_[index] =
        first_builder(topology_, policy, kStartUnixSeconds);
    const std::string file = ring::serialize_ring(builder);
    for (auto& [host, node] : nodes) {
      install_ring(host, index, file, 0);
      node.loaded = node.files;
    }
    acknowledged_[index].assign(builder.partition_count(), Objects(1));
    for (std::size_t row = 0; row < builder.table.size(); ++row) {
      for (ring::Partition partition = 0; partition < builder.partition_count(); ++partition) {
        disk_of(*builder.devices[builder.table[row][partition]])
            .slots[slot_for(index, partition, row)] = 1;
      }
    }
    if (index >= 0) replicas += ring::entry_count(builder.table);
  }
  bytes_per_replica_ = bytes / static_cast<double>(replicas);
}

void SimSwift::advance(double seconds) {
  now_s_ += seconds;
  chaos_.deliver_late_messages(now_s_);
  const bool all_reload = now_s_ >= next_reload_s_;
  if (all_reload) next_reload_s_ = now_s_ + kRingCheckSeconds;
  for (auto& [host, node] : nodes) {
    if (node.loaded != node.files && (all_reload || chaos_.below(3) == 0)) reload_rings(node);
    if (!topology_.has_databases || node.down || now_s_ < node.next_database_pass_s) continue;
    node.next_database_pass_s =
        now_s_ + chaos_.uniform(topology_.pass_seconds / 6, topology_.pass_seconds);
    for (const int policy : {kAccounts, kContainers}) run_database_pass(host, node, policy);
  }
  advance_copies(seconds);
  for (auto& [key, disk] : disks) {
    if (topology_.has_timed_passes) advance_timed_pass(disk, seconds);
    if (topology_.has_timed_passes || now_s_ < disk.next_pass_s) continue;
    disk.next_pass_s = now_s_ + chaos_.uniform(topology_.pass_seconds / 6, topology_.pass_seconds);
    // Recon reports a finished pass even when it moved nothing.
    ++nodes.at(key.host).passes;
    if (disk.has_work && is_up(disk) && !disk.replication_stuck) run_pass(disk);
  }
}

void SimSwift::reload_rings(SimNode& node) {
  node.loaded = node.files;
  if (&node == &nodes.at(kProxy)) ++changes;
  for (auto& [key, disk] : disks) {
    disk.has_work = true;
    disk.pass_left.clear();
  }
}

std::string SimSwift::install_ring(const std::string& host, int policy, const std::string& file,
                                   std::uint64_t fence) {
  SimNode& node = nodes.at(host);
  if (node.down) return "it is down";
  if (fence < node.fence) return "fenced";
  node.fence = fence;
  const std::string md5 = md5_hex(file);
  SharedRing& ring = rings_by_md5_[md5];
  const bool is_new = !ring;
  try {
    if (is_new)
      ring = std::make_shared<SimRing>(SimRing{ring::parse_ring(file, "a published ring"), md5});
  } catch (const InputError& fault) {
    throw Violation{fault.what()};
  }
  SharedRing& held_ring = node.files[policy];
  if (held_ring && held_ring != ring && ring->ring.version <= held_ring->ring.version)
    return "it has a newer ring";
  held_ring = ring;
  SharedRing& newest = newest_[policy];
  if (newest && ring->ring.version <= newest->ring.version) return "";
  const SharedRing before = std::exchange(newest, ring);
  if (fill_limit) check_placement(policy, before->ring, ring->ring);
  return "";
}

void SimSwift::check_placement(int policy, const ring::Ring& before, const ring::Ring& after) {
  const auto domains = [&](const ring::Ring& ring, ring::Partition partition) {
    std::set<std::int64_t> zones;
    std::set<std::string> hosts;
    for (const ring::DeviceId id : ring::replicas_of(ring.table, partition)) {
      if (disk_of(*ring.devices[id]).destroyed) continue;
      zones.insert(ring.devices[id]->zone);
      hosts.insert(ring.devices[id]->ip);
    }
    return std::pair(zones.size(), hosts.size());
  };
  std::map<daemon::DiskKey, double> bytes;
  for (const auto& [index, newest] : newest_) {
    if (index < 0) continue;
    for (const ring::Row& row : newest->ring.table) {
      for (const ring::DeviceId id : row)
        bytes[daemon::key_of(*newest->ring.devices[id])] += bytes_per_replica_;
    }
  }
  for (const ring::Move& move : ring::moves_between(before.table, after.table)) {
    const auto [zones, hosts] = domains(after, move.partition);
    const auto [zones_before, hosts_before] = domains(before, move.partition);
    const SimDisk& receiver = disk_of(*after.devices[move.to]);
    // The daemon may not know yet that a disk has died.
    const bool has_lost_copy =
        receiver.destroyed || std::ranges::any_of(ring::replicas_of(before.table, move.partition),
                                                  [&](ring::DeviceId id) {
                                                    return disk_of(*before.devices[id]).destroyed;
                                                  });
    if (!has_lost_copy && (zones < zones_before || hosts < hosts_before))
      throw Violation{
          fmt::format("partition {} of policy {} loses a failure domain", move.partition, policy)};
    const daemon::DiskKey key = daemon::key_of(*after.devices[move.to]);
    if (policy >= 0 &&
        bytes.at(key) > *fill_limit * receiver.spec.gigabytes * 1e9 + bytes_per_replica_)
      throw Violation{key.text() + " is filled beyond the limit"};
  }
}

bool SimSwift::holds(const daemon::DiskKey& disk, int policy, ring::Partition partition) const {
  const std::map<Slot, Objects>& slots = disks.at(disk).slots;
  return slots.lower_bound({policy, partition}) != slots.lower_bound({policy, partition + 1});
}

agent::ObjectVersions SimSwift::list_objects(const daemon::DiskPartition& place, int policy,
                                             std::size_t suffix, double recent_seconds) const {
  agent::ObjectVersions versions;
  if (!holds(place.disk, policy, place.partition)) return versions;
  const Objects& objects =
      disks.at(place.disk).slots.lower_bound({policy, place.partition})->second;
  for (std::size_t object = suffix; object < objects.size(); object += kSuffixes) {
    if (!objects.test(object)) continue;
    const auto written = written_s_.find({policy, place.partition, object});
    const bool is_recent = written != written_s_.end() && now_s_ - written->second < recent_seconds;
    versions[std::to_string(object)] = is_recent ? agent::kRecentObject : "old";
  }
  if (policy == 0 && suffix == 0 && overwritten.contains(place.partition))
    versions["hot"] = agent::kRecentObject;
  return versions;
}

agent::Databases SimSwift::list_databases(const daemon::DiskPartition& place, int policy) const {
  agent::Databases databases;
  const std::map<Slot, Objects>& slots = disks.at(place.disk).slots;
  const auto slot = slots.find({policy, place.partition});
  for (std::size_t suffix = 0; suffix < kSuffixes && slot != slots.end(); ++suffix) {
    if (!suffix_hash(slot->second, suffix).empty()) databases.insert(std::to_string(suffix));
  }
  return databases;
}

swift::Answer<swift::SuffixHashes> SimSwift::probe(const swift::PartitionPlace& place) {
  ++probes;
  const SimDisk& disk = disks.at({place.server.host, place.device});
  if (!is_up(disk)) return {.error = "unavailable", .status = 507};
  swift::SuffixHashes hashes;
  for (auto slot = disk.slots.lower_bound({place.policy, place.partition});
       slot != disk.slots.end() && slot->first < Slot{place.policy, place.partition + 1}; ++slot) {
    for (std::size_t suffix = 0; suffix < kSuffixes; ++suffix) {
      const std::string hash = suffix_hash(slot->second, suffix);
      if (hash.empty()) continue;
      hashes[std::to_string(suffix)][slot->first.fragment] = hash;
      hashes[std::to_string(suffix)][swift::kNoFragment] = hash;
    }
  }
  if (place.policy == 0 && overwritten.contains(place.partition) && !hashes.empty())
    hashes["0"][swift::kNoFragment] += fmt::format(" at {}", probes);
  return {.value = hashes};
}

void SimSwift::write_object(int policy) {
  const ring::Ring& ring = nodes.at(kProxy).loaded.at(policy)->ring;
  const auto partition = static_cast<ring::Partition>(chaos_.below(ring.partition_count()));
  Objects& acknowledged = acknowledged_.at(policy)[partition];
  const auto refuses = [&](const ring::Row& row) {
    const SimDisk& disk = disk_of(*ring.devices[row[partition]]);
    return !disk.destroyed && !is_up(disk);
  };
  if (acknowledged.all() || std::ranges::any_of(ring.table, refuses)) return;
  const std::size_t object = acknowledged.count();
  acknowledged.set(object);
  written_s_[{policy, partition, object}] = now_s_;
  const auto is_destroyed = [&](const ring::Row& row) {
    return disk_of(*ring.devices[row[partition]]).destroyed;
  };
  const bool may_miss =
      !is_coded(policy) && ring.table.size() > 2 && std::ranges::none_of(ring.table, is_destroyed);
  std::size_t missing_row = ring.table.size();
  if (may_miss && chaos_.strikes("missed write", chaos_.rates.missed_write)) {
    missing_row = chaos_.below(ring.table.size());
    missed_[{policy, partition}].set(object);
  }
  for (std::size_t row = 0; row < ring.table.size(); ++row) {
    SimDisk& disk = disk_of(*ring.devices[ring.table[row][partition]]);
    if (disk.destroyed || row == missing_row) continue;
    disk.slots[slot_for(policy, partition, row)].set(object);
    disk.has_work = true;
  }
}

void SimSwift::add_disk(const DiskSpec& spec) {
  disks[{spec.host, spec.name}].spec = spec;
  nodes.try_emplace(spec.host);
}

void SimSwift::destroy(const daemon::DiskKey& key) {
  disks.at(key).destroyed = true;
  disks.at(key).slots.clear();
}

bool SimSwift::is_up(const SimDisk& disk) const {
  return !disk.destroyed && !disk.unmounted && !nodes.at(disk.spec.host).down;
}

double SimSwift::used_bytes(const SimDisk& disk) const {
  const auto databases = std::distance(disk.slots.begin(), disk.slots.lower_bound({0, 0}));
  return disk.foreign_bytes +
         bytes_per_replica_ * static_cast<double>(std::ssize(disk.slots) - databases);
}

Slot SimSwift::slot_for(int policy, ring::Partition partition, std::size_t row) const {
  return {policy, partition, is_coded(policy) ? static_cast<int>(row) : swift::kNoFragment};
}

SimDisk& SimSwift::disk_of(const ring::Device& device) {
  if (device.id >= last_found_.size()) last_found_.resize(device.id + 1);
  SimDisk*& disk = last_found_[device.id];
  if (disk == nullptr || disk->spec.name != device.device || disk->spec.host != device.ip)
    disk = &disks.at(daemon::key_of(device));
  return *disk;
}

Objects SimSwift::held(const ring::Ring& ring, int policy, ring::Partition partition,
                       std::size_t row) {
  const SimDisk& disk = disk_of(*ring.devices[ring.table[row][partition]]);
  const auto found = disk.slots.find(slot_for(policy, partition, row));
  return found == disk.slots.end() ? Objects() : found->second;
}

// On one primary; or, if erasure-coded, on two.
Objects SimSwift::readable(const ring::Ring& ring, int policy, ring::Partition partition) {
  Objects once;
  Objects twice;
  for (std::size_t row = 0; row < ring.table.size(); ++row) {
    const Objects objects = held(ring, policy, partition, row);
    twice |= once & objects;
    once |= objects;
  }
  return is_coded(policy) ? twice : once;
}

// A pass gets through only some of its work, as a busy one would.
void SimSwift::run_pass(SimDisk& disk) {
  const std::map<int, SharedRing>& rings = nodes.at(disk.spec.host).loaded;
  disk.has_work = false;
  for (auto slot = disk.slots.lower_bound({0, 0}); slot != disk.slots.end();) {
    bool is_primary = false;
    const auto loaded = rings.find(slot->first.policy);
    const bool done = chaos_.below(4) != 0 && loaded != rings.end() &&
                      push(disk, loaded->second->ring, slot->first, slot->second, is_primary);
    disk.has_work |= !done;
    slot = done && !is_primary ? disk.slots.erase(slot) : std::next(slot);
  }
}

// It visits every database of the node, and reports as Swift's does.
void SimSwift::run_database_pass(const std::string& host, SimNode& node, int policy) {
  if (!node.loaded.contains(policy)) return;
  const ring::Ring& ring = node.loaded.at(policy)->ring;
  swift::DatabasePass& pass = node.database_passes[policy] = {.started_s = now_s_};
  for (const std::optional<ring::Device>& own : ring.devices) {
    if (!own || own->ip != host) continue;
    SimDisk& disk = disk_of(*own);
    if (!is_up(disk)) {
      for (const std::optional<ring::Device>& any : ring.devices) {
        if (any) ++pass.failures[{any->ip, any->device}];
      }
      continue;
    }
    for (auto slot = disk.slots.lower_bound({policy, 0});
         slot != disk.slots.end() && slot->first.policy == policy;) {
      const bool fails = disk.replication_stuck || chaos_.below(40) == 0;
      bool is_primary = false;
      const bool done = !fails && push(disk, ring, slot->first, slot->second, is_primary);
      for (const ring::Row& row : ring.table) {
        const ring::Device& target = *ring.devices[row[slot->first.partition]];
        if (fails || !is_up(disk_of(target))) ++pass.failures[{target.ip, target.device}];
      }
      slot = done && !is_primary ? disk.slots.erase(slot) : std::next(slot);
    }
  }
}

// Returns whether every receiver took it. A fragment on a primary rebuilds the others; elsewhere it
// goes home.
bool SimSwift::push(const SimDisk& disk, const ring::Ring& ring, const Slot& slot,
                    const Objects& objects, bool& is_primary) {
  const bool coded = slot.fragment != swift::kNoFragment;
  std::vector<SimDisk*> primaries;
  for (std::size_t row = 0; row < ring.table.size(); ++row) {
    primaries.push_back(&disk_of(*ring.devices[ring.table[row][slot.partition]]));
    is_primary |= primaries.back() == &disk && slot_for(slot.policy, slot.partition, row) == slot;
  }
  const Objects sent = coded && is_primary ? readable(ring, slot.policy, slot.partition) : objects;
  bool all_took_it = true;
  for (std::size_t row = 0; row < primaries.size(); ++row) {
    if (coded && !is_primary && static_cast<int>(row) != slot.fragment) continue;
    if (!is_up(*primaries[row])) {
      all_took_it = false;
    } else if ((sent & ~held(ring, slot.policy, slot.partition, row)).any()) {
      primaries[row]->slots[slot_for(slot.policy, slot.partition, row)] |= sent;
      primaries[row]->has_work = true;
    }
  }
  return all_took_it;
}

bool SimSwift::is_on_some_disk(int policy, ring::Partition partition,
                               const Objects& objects) const {
  Objects found;
  for (const auto& [key, disk] : disks) {
    if (const auto slot = disk.slots.find({policy, partition}); slot != disk.slots.end())
      found |= slot->second;
  }
  return (objects & ~found).none();
}

bool SimSwift::is_whole(int policy, ring::Partition partition, bool but_for_destroyed) {
  const ring::Ring& ring = newest_ring(policy);
  for (std::size_t row = 0; row < ring.table.size(); ++row) {
    if (but_for_destroyed && disk_of(*ring.devices[ring.table[row][partition]]).destroyed) continue;
    if (held(ring, policy, partition, row) != acknowledged_.at(policy)[partition]) return false;
  }
  return true;
}

// A write that one primary missed began with two copies through no fault of a ring's, so until a
// replicator has mended that, it only has to exist.
void SimSwift::check_safety() {
  std::erase_if(missed_,
                [&](const auto& entry) { return is_whole(entry.first.first, entry.first.second); });
  for (const auto& [policy, partitions] : acknowledged_) {
    const ring::Ring& newest = newest_ring(policy);
    const ring::Ring& proxys = nodes.at(kProxy).loaded.at(policy)->ring;
    for (ring::Partition partition = 0; partition < partitions.size(); ++partition) {
      const auto missed = missed_.find({policy, partition});
      const Objects due =
          partitions[partition] & ~(missed == missed_.end() ? Objects() : missed->second);
      const auto lacks_some = [&](const Objects& objects) { return (due & ~objects).any(); };
      int in_flight = 0;
      for (std::size_t row = 0; row < newest.table.size(); ++row) {
        const bool exists = !disk_of(*newest.devices[newest.table[row][partition]]).destroyed;
        if (exists && lacks_some(held(newest, policy, partition, row))) ++in_flight;
      }
      const bool lost =
          lacks_some(readable(newest, policy, partition)) ||
          (&proxys != &newest && lacks_some(readable(proxys, policy, partition))) ||
          (missed != missed_.end() && !is_on_some_disk(policy, partition, missed->second));
      if (lost || in_flight > 1) {
        throw Violation{
            fmt::format("at {} s, partition {} of policy {} has {}", now_s_, partition, policy,
                        lost ? "lost an acknowledged object" : "two replicas in flight")};
      }
    }
  }
}

bool SimSwift::is_settled() {
  std::size_t slots_wanted = 0;
  for (const auto& [policy, partitions] : acknowledged_) {
    const ring::Ring& ring = newest_ring(policy);
    if (nodes.at(kProxy).loaded.at(policy) != newest_.at(policy)) return false;
    slots_wanted += ring::entry_count(ring.table);
    for (ring::Partition partition = 0; partition < partitions.size(); ++partition) {
      if (!is_whole(policy, partition)) return false;
    }
  }
  std::size_t slots_held = 0;
  for (const auto& [key, disk] : disks) slots_held += disk.slots.size();
  return slots_held == slots_wanted;
}

}  // namespace bacos::simulation
