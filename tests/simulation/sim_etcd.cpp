#include "tests/simulation/sim_etcd.h"

#include <algorithm>

#include "base/error.h"

namespace bacos::simulation {

void SimEtcd::expire_leases(double now_s) {
  if (std::erase_if(leases, [&](const auto& lease) { return lease.second.ends_s < now_s; }) == 0)
    return;
  std::erase_if(entries, [&](const auto& entry) {
    return entry.second.lease != 0 && !leases.contains(entry.second.lease);
  });
}

std::optional<std::int64_t> SimEtcd::apply(const std::vector<daemon::SharedStore::Guard>& guards,
                                           const std::vector<daemon::SharedStore::Write>& writes) {
  for (const auto& guard : guards) {
    if ((entries.contains(guard.key) ? entries.at(guard.key).revision : 0) != guard.revision)
      return std::nullopt;
  }
  for (const auto& write : writes) {
    if (write.lease != 0 && !leases.contains(write.lease)) return std::nullopt;
  }
  ++revision;
  for (const auto& write : writes) {
    entries.erase(write.key);
    if (write.value) entries[write.key] = {write.key, *write.value, revision, write.lease};
  }
  return revision;
}

void SimEtcdLink::connect() {
  if (cut_off || etcd_.down) throw Error("etcd does not answer");
  etcd_.expire_leases(swift_.now_s());
}

std::int64_t SimEtcdLink::grant_lease(int seconds) {
  connect();
  etcd_.leases[++etcd_.last_lease] = {static_cast<double>(seconds), swift_.now_s() + seconds};
  return etcd_.last_lease;
}

bool SimEtcdLink::renew_lease(std::int64_t lease) {
  connect();
  const auto found = etcd_.leases.find(lease);
  if (found != etcd_.leases.end()) found->second.ends_s = swift_.now_s() + found->second.seconds;
  return found != etcd_.leases.end();
}

void SimEtcdLink::revoke_lease(std::int64_t lease) {
  connect();
  etcd_.leases[lease].ends_s = -1;
  etcd_.expire_leases(swift_.now_s());
}

std::vector<daemon::SharedStore::Entry> SimEtcdLink::read_prefix(const std::string& prefix,
                                                                 Content content) {
  connect();
  std::vector<Entry> found;
  for (auto entry = etcd_.entries.lower_bound(prefix);
       entry != etcd_.entries.end() && entry->first.starts_with(prefix); ++entry) {
    const Entry& stored = entry->second;
    found.push_back({stored.key, content == Content::kValues ? stored.value : "", stored.revision,
                     stored.lease});
  }
  return found;
}

std::optional<std::int64_t> SimEtcdLink::transact(const std::vector<Guard>& guards,
                                                  const std::vector<Write>& writes) {
  // Unguarded writes only carry counters, and are too many to crash at.
  if (!guards.empty()) chaos_.at_write();
  connect();
  auto revision = std::make_shared<std::optional<std::int64_t>>();
  const auto request = [&etcd = etcd_, guards, writes, revision] {
    *revision = etcd.apply(guards, writes);
  };
  const auto is_state = [](const Write& write) { return write.key.ends_with("state"); };
  if (!chaos_.deliver(request, swift_.now_s()) ||
      (loses_replies_to_commits && std::ranges::any_of(writes, is_state))) {
    throw Error("etcd timed out");
  }
  return *revision;
}

}  // namespace bacos::simulation
