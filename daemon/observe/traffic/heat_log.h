// Which objects and partitions of one policy this daemon's proxy logs have named of late.
#pragma once

#include <map>

#include "classifier/partition_counts.h"
#include "ring/locate.h"

namespace bacos::daemon {

class HeatLog {
 public:
  static constexpr double kHalfLifeSeconds = 3600;

  HeatLog(int policy, int part_power);

  int part_power() const { return part_power_; }
  void add(const ring::HashSecrets& secrets, const std::string& name, bool is_read);
  void end_window(double seconds);

  // Of all reads. They change, and the version with them, only when many reads have shifted.
  const std::map<ring::Partition, double>& hot_read_shares() const { return hot_read_shares_; }
  int version() const { return version_; }

  // Fills the hot items, scaled to the profile's requests. The ring is of this part power.
  void describe(const ring::Ring& ring, int data_fragments, classifier::Profile& profile) const;

 private:
  int part_power_;
  classifier::HotNames objects_;
  classifier::PartitionCounts partitions_;
  double unfaded_seconds_ = 0;
  std::map<ring::Partition, double> hot_read_shares_;
  int version_ = 0;
};

}  // namespace bacos::daemon
