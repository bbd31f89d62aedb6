// Whether a partition's primaries hold the same. Pure.
#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "agent/protocol/reports.h"
#include "daemon/observe/arrival.h"
#include "swift/conf/swift_conf.h"
#include "swift/nodes/probe.h"

namespace bacos::daemon {

struct PrimaryAnswer {
  std::string disk;
  int row = 0;
  bool receives = false;
  swift::SuffixHashes hashes;
};

struct Comparison {
  // By suffix, for those that differ: each primary's hash, or "" if it lacks the suffix.
  std::map<std::string, std::vector<std::string>> differing;
  bool receiver_lacks_a_suffix = false;
  std::string misplaced_fragment_on;  // a disk
};

// `expected` are suffixes that all must have, even if none does.
Comparison compare_primaries(const std::vector<PrimaryAnswer>& primaries,
                             const std::set<std::string>& expected,
                             const swift::StoragePolicy& policy);

// Whether the listings differ only in objects that one of them gives as recent.
bool agree_but_for_recent_writes(const std::vector<agent::ObjectVersions>& listings);

// Whether every primary has the suffix, and has been written to between the two probes.
bool changes_everywhere(const std::vector<std::string>& before,
                        const std::vector<std::string>& after);

}  // namespace bacos::daemon
