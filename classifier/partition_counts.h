// Requests by partition, for one storage policy.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "classifier/profile.h"
#include "ring/ring.h"

namespace bacos::classifier {

class PartitionCounts {
 public:
  PartitionCounts(int policy, std::size_t partitions) : policy_(policy), counts_(partitions) {}

  std::size_t size() const { return counts_.size(); }
  // Precondition: partition < size().
  void add(ring::Partition partition, bool is_read);
  // Lets the past fade.
  void halve();

  // Of all partitions.
  PartitionHeat total() const;
  // Adds the hottest to `heats`, and keeps the hottest kKeptPartitions of them all.
  void add_hottest(std::vector<PartitionHeat>& heats) const;
  // Precondition: the ring has size() partitions. `data_fragments` is 0 for replication.
  void add_to_disks(const ring::Ring& ring, int data_fragments,
                    std::map<std::string, DiskHeat>& by_name) const;
  // Each one's share of all reads, for those that are read more than chance explains.
  std::map<ring::Partition, double> hot_read_shares() const;

 private:
  struct Counts {
    std::uint64_t reads = 0;
    std::uint64_t writes = 0;
  };

  int policy_;
  std::vector<Counts> counts_;
};

std::vector<DiskHeat> hottest_first(const std::map<std::string, DiskHeat>& by_name);

}  // namespace bacos::classifier
