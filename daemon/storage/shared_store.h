// What several daemons need of etcd.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "daemon/state/config.h"

namespace bacos::daemon {

// Reads are linearizable. Every method throws Error if the store does not answer; a write may have
// happened all the same. Used from one thread, except renew_lease(), which may run beside the rest.
class SharedStore {
 public:
  struct Entry {
    std::string key;
    std::string value;
    std::int64_t revision = 0;  // of its last change
    std::int64_t lease = 0;
  };
  // Holds while the key is at this revision; 0 means absent.
  struct Guard {
    std::string key;
    std::int64_t revision = 0;
  };
  struct Write {
    std::string key;
    std::optional<std::string> value;  // none deletes the key
    std::int64_t lease = 0;
  };
  enum class Content : std::uint8_t { kValues, kKeysOnly };

  virtual ~SharedStore() = default;

  virtual std::int64_t grant_lease(int seconds) = 0;
  // False if the lease has run out, and its keys with it.
  virtual bool renew_lease(std::int64_t lease) = 0;
  virtual void revoke_lease(std::int64_t lease) = 0;
  // In key order.
  virtual std::vector<Entry> read_prefix(const std::string& prefix, Content content) = 0;
  // The new revision, or nothing if a guard failed.
  virtual std::optional<std::int64_t> transact(const std::vector<Guard>& guards,
                                               const std::vector<Write>& writes) = 0;
  // Forgets what any key held before this revision.
  virtual void compact(std::int64_t revision) = 0;
};

// Once `stop` is set, every call but revoke_lease() throws Cancelled at once.
std::unique_ptr<SharedStore> connect_etcd(const EtcdConfig& config,
                                          const std::stop_token& stop = {});

}  // namespace bacos::daemon
