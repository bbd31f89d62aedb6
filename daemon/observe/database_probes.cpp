#include "daemon/observe/database_probes.h"

#include <fmt/core.h>

#include <algorithm>
#include <span>

namespace bacos::daemon {
namespace {

constexpr std::size_t kListingsPerBatch = 128;  // a round can end only between batches
constexpr int kDatabaseSetbacksToHold = 2;

using Doubts = std::map<std::string, std::vector<std::string>>;

// The disks of one partition, but for the dead.
struct Holders {
  WatchedPartition* entry = nullptr;
  std::vector<ring::DeviceId> primaries;
  std::vector<ring::DeviceId> all;  // the primaries, and then the leavers
  bool has_dead_primary = false;    // then no leaver can ever delete its copy

  bool has_leavers_word() const { return all.size() > primaries.size() && !has_dead_primary; }
};

class DatabaseProber {
 public:
  using Listings = std::span<const std::optional<agent::Databases>>;

  DatabaseProber(const swift::RingId& ring, Cluster& cluster, const ProbeRound& round)
      : ring_(ring), cluster_(cluster), round_(round) {}

  // Nothing while one of its disks is down.
  std::optional<Holders> holders_of(WatchedPartition& entry) const;
  // Whether its disks have the budget, which it then takes.
  bool admit(const Holders& holders);
  // Adds the partitions that have arrived.
  void probe(const std::vector<Holders>& batch, std::set<ring::Partition>& arrived);

 private:
  const ring::Device& device(ring::DeviceId id) const { return *round_.live.devices[id]; }
  swift::Server server_of(ring::DeviceId id) const { return {device(id).ip, device(id).port}; }
  std::string name_of(ring::DeviceId id) const { return key_of(device(id)).text(); }
  void ask_for_passes();
  void discount_unmounted_disks(const swift::Server& server, swift::DatabasePass& pass) const;
  bool has_arrived(const Holders& holders, Listings listings);
  void doubt_listings(const Holders& holders, Listings listings, Doubts& doubts) const;
  // Returns whether a pass that counts has failed.
  bool doubt_passes(const Holders& holders, Doubts& doubts, double& pass_mark);

  const swift::RingId& ring_;
  Cluster& cluster_;
  const ProbeRound& round_;
  std::map<ring::DeviceId, int> listings_;
  std::map<swift::Server, swift::Answer<swift::DatabasePass>> passes_;
  double asked_s_ = 0;
};

std::optional<Holders> DatabaseProber::holders_of(WatchedPartition& entry) const {
  Holders holders{&entry, ring::replicas_of(round_.live.table, entry.partition)};
  const auto is_dead = [&](ring::DeviceId id) { return round_.dead.contains(id); };
  holders.has_dead_primary = std::erase_if(holders.primaries, is_dead) > 0;
  holders.all = holders.primaries;
  for (const ring::DeviceId leaver : entry.leavers) {
    if (!is_dead(leaver) && std::ranges::count(holders.all, leaver) == 0)
      holders.all.push_back(leaver);
  }
  for (const ring::DeviceId id : holders.all) {
    if (!round_.down.contains(id)) continue;
    entry.hold = Hold::kUnreachable;
    entry.finding = round_.down.at(id);
    entry.disputed.reset();  // the disk may come back empty
    entry.setbacks = 0;
    return std::nullopt;
  }
  if (entry.setbacks == 0) entry.hold = Hold::kNone;
  return holders;
}

bool DatabaseProber::admit(const Holders& holders) {
  const auto is_spent = [&](ring::DeviceId id) { return listings_[id] >= round_.probes_per_disk; };
  if (std::ranges::any_of(holders.all, is_spent)) return false;
  for (const ring::DeviceId id : holders.all) ++listings_[id];
  return true;
}

void DatabaseProber::probe(const std::vector<Holders>& batch, std::set<ring::Partition>& arrived) {
  std::vector<DiskPartition> places;
  for (const Holders& holders : batch) {
    for (const ring::DeviceId id : holders.all)
      places.push_back({key_of(device(id)), holders.entry->partition});
  }
  if (batch.empty()) return;
  const auto listings = cluster_.list_databases(ring_, places);
  Listings rest = listings;
  for (const Holders& holders : batch) {
    if (has_arrived(holders, rest.first(holders.all.size())))
      arrived.insert(holders.entry->partition);
    rest = rest.subspan(holders.all.size());
  }
}

void DatabaseProber::ask_for_passes() {
  std::set<swift::Server> distinct;
  for (const std::optional<ring::Device>& each : round_.live.devices) {
    if (each && !round_.dead.contains(each->id) && !round_.down.contains(each->id))
      distinct.insert(server_of(each->id));
  }
  const std::vector<swift::Server> servers(distinct.begin(), distinct.end());
  asked_s_ = round_.now_s();
  auto answers = cluster_.database_passes(ring_, servers);
  for (std::size_t at = 0; at < servers.size(); ++at) {
    if (auto& pass = answers[at].value) discount_unmounted_disks(servers[at], *pass);
    passes_[servers[at]] = std::move(answers[at]);
  }
}

// Or one dead disk would spoil every pass of its server.
void DatabaseProber::discount_unmounted_disks(const swift::Server& server,
                                              swift::DatabasePass& pass) const {
  const auto node = round_.survey.find(server.host);
  if (node == round_.survey.end()) return;
  std::uint64_t unmounted = 0;
  std::uint64_t against_all = UINT64_MAX;
  for (const std::optional<ring::Device>& each : round_.live.devices) {
    if (!each) continue;
    const auto count = pass.failures.find({each->replication_ip, each->device});
    against_all = std::min(against_all, count == pass.failures.end() ? 0 : count->second);
    if (server_of(each->id) != server) continue;
    const auto disk = node->second.disks.find(each->device);
    if (disk == node->second.disks.end() || !disk->second.mounted) ++unmounted;
  }
  for (auto& [target, count] : pass.failures) count -= std::min({count, unmounted, against_all});
}

bool DatabaseProber::has_arrived(const Holders& holders, Listings listings) {
  WatchedPartition& entry = *holders.entry;
  const bool is_listed = std::ranges::all_of(listings, [](const auto& one) { return bool(one); });
  for (std::size_t at = holders.primaries.size(); at < listings.size(); ++at) {
    if (holders.has_dead_primary || !listings[at] || listings[at]->empty()) continue;
    entry.setbacks = 0;
    entry.hold = Hold::kNone;
    entry.finding = name_of(holders.all[at]) + " still holds it";
    return false;
  }
  const bool is_moving = !entry.receivers.empty() && !holders.has_leavers_word();
  const auto is_empty = [](const auto& listing) { return listing->empty(); };
  const bool needs_passes = !is_listed || (is_moving && !std::ranges::all_of(listings, is_empty));
  Doubts doubts;
  double pass_mark = 0;
  if (is_listed) doubt_listings(holders, listings, doubts);
  const bool has_failed = needs_passes ? doubt_passes(holders, doubts, pass_mark) : true;
  // Clients keep writing, so all may not be well at any one moment. It is enough that each doubt
  // was once cleared, by the same kind of evidence.
  const std::string evidence = fmt::format("{} {}", is_listed, needs_passes);
  if (entry.disputed && entry.disputed->contains(evidence))
    std::erase_if(doubts, [&](const auto& one) { return !entry.disputed->contains(one.first); });
  if (doubts.empty()) return true;
  entry.finding = doubts.begin()->second.front();
  if (!has_failed) entry.setbacks = 0;
  if (has_failed && (!needs_passes || pass_mark != entry.pass_mark)) ++entry.setbacks;
  entry.pass_mark = pass_mark;
  entry.hold = entry.setbacks >= kDatabaseSetbacksToHold ? Hold::kDisputed : Hold::kNone;
  doubts[evidence];
  entry.disputed = std::move(doubts);
  return false;
}

void DatabaseProber::doubt_listings(const Holders& holders, Listings listings,
                                    Doubts& doubts) const {
  agent::Databases anywhere;
  for (const auto& listing : listings) anywhere.insert(listing->begin(), listing->end());
  for (std::size_t at = 0; at < holders.primaries.size(); ++at) {
    for (const std::string& database : anywhere) {
      if (!listings[at]->contains(database))
        doubts[database] = {name_of(holders.all[at]) + " lacks the database " + database};
    }
  }
}

bool DatabaseProber::doubt_passes(const Holders& holders, Doubts& doubts, double& pass_mark) {
  if (passes_.empty()) ask_for_passes();
  bool has_failed = false;
  for (const ring::DeviceId sender : holders.all) {
    if (std::ranges::count(holders.entry->receivers, sender) > 0) continue;
    const swift::Answer<swift::DatabasePass>& answer = passes_.at(server_of(sender));
    const std::optional<swift::DatabasePass>& pass = answer.value;
    const bool counts =
        pass && pass->started_s && pass->age_seconds < asked_s_ - round_.ring_loaded_s;
    if (counts) pass_mark += pass->started_s.value_or(0);
    for (const ring::DeviceId target : holders.primaries) {
      if (target == sender) continue;
      const swift::DatabasePass::Target place{device(target).replication_ip, device(target).device};
      if (counts && (!pass->failures.contains(place) || pass->failures.at(place) == 0)) continue;
      has_failed |= counts;
      const std::string replicator =
          fmt::format("the {} replicator of {}", ring_.name(), device(sender).ip);
      doubts[fmt::format("{}>{}", sender, target)] = {
          !pass    ? answer.error
          : counts ? fmt::format("{} could not send a database to {}", replicator, name_of(target))
                   : replicator + " has not yet made a whole pass with this ring"};
    }
  }
  return has_failed;
}

}  // namespace

Arrival probe_database_arrival(const swift::RingId& ring, const Arrival& awaited, Cluster& cluster,
                               const ProbeRound& round) {
  std::vector<WatchedPartition> waiting = awaited.waiting();
  DatabaseProber prober(ring, cluster, round);
  const auto first = static_cast<std::size_t>(
      std::ranges::lower_bound(waiting, awaited.resume_at(), {}, &WatchedPartition::partition) -
      waiting.begin());
  std::set<ring::Partition> arrived;
  std::optional<ring::Partition> first_left_out;
  std::vector<Holders> batch;
  bool has_time = true;
  for (std::size_t turn = 0; turn < waiting.size(); ++turn) {
    WatchedPartition& entry = waiting[(first + turn) % waiting.size()];
    std::optional<Holders> holders = prober.holders_of(entry);
    if (!holders) continue;
    if (!has_time || !prober.admit(*holders)) {
      first_left_out = first_left_out.value_or(entry.partition);
      continue;
    }
    batch.push_back(std::move(*holders));
    if (batch.size() < kListingsPerBatch) continue;
    prober.probe(std::exchange(batch, {}), arrived);
    has_time = round.has_time();
  }
  prober.probe(batch, arrived);
  std::erase_if(waiting, [&](const auto& entry) { return arrived.contains(entry.partition); });
  return Arrival(std::move(waiting), first_left_out.value_or(0));
}

}  // namespace bacos::daemon
