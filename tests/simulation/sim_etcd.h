// etcd in memory, and one daemon's unreliable way to it.
#pragma once

#include <map>

#include "daemon/storage/shared_store.h"
#include "tests/simulation/sim_swift.h"

namespace bacos::simulation {

struct SimEtcd {
  struct Lease {
    double seconds = 0;
    double ends_s = 0;
  };

  void expire_leases(double now_s);
  std::optional<std::int64_t> apply(const std::vector<daemon::SharedStore::Guard>& guards,
                                    const std::vector<daemon::SharedStore::Write>& writes);

  bool down = false;
  std::int64_t revision = 0;
  std::int64_t compacted_revision = 0;
  std::int64_t last_lease = 0;
  std::map<std::int64_t, Lease> leases;
  std::map<std::string, daemon::SharedStore::Entry> entries;
};

class SimEtcdLink : public daemon::SharedStore {
 public:
  SimEtcdLink(SimEtcd& etcd, const SimSwift& swift, Chaos& chaos)
      : etcd_(etcd), swift_(swift), chaos_(chaos) {}

  std::int64_t grant_lease(int seconds) override;
  bool renew_lease(std::int64_t lease) override;
  void revoke_lease(std::int64_t lease) override;
  std::vector<Entry> read_prefix(const std::string& prefix, Content content) override;
  std::optional<std::int64_t> transact(const std::vector<Guard>& guards,
                                       const std::vector<Write>& writes) override;

  void compact(std::int64_t revision) override { etcd_.compacted_revision = revision; }

  bool cut_off = false;
  bool loses_replies_to_commits = false;

 private:
  void connect();

  SimEtcd& etcd_;
  const SimSwift& swift_;
  Chaos& chaos_;
};

}  // namespace bacos::simulation
