// What a proxy has seen of each disk. Pure.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace bacos::classifier {

// Times from half a millisecond to 20 s, in three buckets for each doubling.
struct TimeHistogram {
  static constexpr std::size_t kBuckets = 48;

  std::uint64_t total() const;
  // The time that this share of the samples stays below, within a bucket's width. 0 when empty.
  double quantile_s(double share) const;
  // Without the slowest hundredth, which a stall would decide. 0 when empty.
  double trimmed_mean_s() const;
  void add(const TimeHistogram& other);

  std::array<std::uint32_t, kBuckets> counts{};
};

// The counts run on from the proxy's start and wrap round, so only differences have a meaning.
struct DiskTraffic {
  std::uint64_t reads() const { return first_byte.total() + bare_reads; }
  std::uint64_t requests() const { return reads() + writes + errors; }
  // The counts and the load.
  void add(const DiskTraffic& other);

  std::string server;  // "account", "container" or "object"
  std::string ip;
  int port = 0;
  std::string device;
  int load = 0;  // the reads that its requests in flight are worth, those of other proxies too
  TimeHistogram first_byte;
  // The same reads, each divided by the load that it met: a queue does not show here.
  TimeHistogram service;
  std::uint32_t bare_reads = 0;  // answered without data, as with a 404, and in neither histogram
  std::uint32_t writes = 0;
  std::uint32_t errors = 0;
  std::uint32_t hedges = 0;  // reads that came here because another disk was overdue
};

// What happened between two looks at one state file, in which disks keep their places.
std::vector<DiskTraffic> traffic_between(const std::vector<DiskTraffic>& earlier,
                                         std::vector<DiskTraffic> later);

}  // namespace bacos::classifier
