// Builds a profile from access lines.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "classifier/partition_counts.h"
#include "classifier/profile.h"
#include "ring/locate.h"
#include "swift/telemetry/proxy_log.h"

namespace bacos::swift {

// Swift limits an account's, a container's and an object's name; what is longer was refused.
inline bool is_object_name(std::string_view name) {
  return !name.empty() && name.size() <= 256 + 256 + 1024 + 3;
}

struct ProfiledRing {
  ring::Ring ring;
  int data_fragments = 0;  // 0 for replication
};

struct ProfilerOptions {
  std::string log_template = {};
  std::int64_t window_seconds = 60;
  std::optional<int> only_policy = {};
  int default_policy = 0;  // for lines that name none
  ring::HashSecrets secrets = {};
  std::map<int, ProfiledRing> rings = {};  // by policy; without one, its partitions stay unknown
};

// Takes lines in any order, in memory that does not grow with their number. Not thread-safe.
class LogProfiler {
 public:
  // Throws InputError for a template that lacks a time or another needed field.
  explicit LogProfiler(ProfilerOptions options);

  void add_line(std::string_view line);

  const classifier::TrafficTotals& totals() const { return profile_.totals; }
  classifier::Profile profile() const;

 private:
  void add_object(const LoggedRequest& request, bool is_read);
  void fill_observed_seconds(classifier::Profile& profile) const;

  const ProfilerOptions options_;
  const ProxyLogParser parser_;
  classifier::Profile profile_;  // the parts that are plain sums
  std::uint64_t requests_without_policy_ = 0;
  classifier::Timeline timeline_;
  classifier::HotNames objects_;
  std::set<std::int64_t> days_;                            // with any request
  std::map<int, classifier::PartitionCounts> partitions_;  // by policy
};

}  // namespace bacos::swift
