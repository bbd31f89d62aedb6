// Reads swift.conf: the hash secrets and the storage policies.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "swift/conf/ring_id.h"

namespace bacos::swift {

// Our own bound, so that a stray number cannot exhaust memory.
inline constexpr int kMaxPolicyIndex = 9999;

struct StoragePolicy {
  int index = 0;
  std::string name = "Policy-0";
  bool is_default = false;
  bool erasure_coded = false;
  int data_fragments = 0;  // these two only for erasure coding
  int parity_fragments = 0;
  std::vector<std::string> aliases = {};

  RingId ring() const { return RingId::of_policy(index); }
  std::string ring_name() const { return ring().name(); }
};

struct SwiftConf {
  std::string hash_prefix;  // secrets: never log or serve them
  std::string hash_suffix;
  std::vector<StoragePolicy> policies;  // by index, and policy 0 is always there

  // Null if there is no such policy.
  const StoragePolicy* find_policy(int index) const;
  // By its name or an alias, in any case, or else by its index.
  const StoragePolicy* policy_named(std::string_view name_or_index) const;
  const StoragePolicy& default_policy() const;
};

// Throw InputError, naming the file and the cause, for what Swift would refuse too.
SwiftConf parse_swift_conf(std::string_view text, const std::string& origin);
SwiftConf load_swift_conf(const std::filesystem::path& file);

}  // namespace bacos::swift
