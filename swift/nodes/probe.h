// Asks object servers what they really hold. Probes change no object, but one may make a server
// rehash a partition, which costs disk I/O.
#pragma once

#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "net/http_client.h"
#include "swift/nodes/server.h"

namespace bacos::swift {

// One partition on one device. `server` is the device's replication address.
struct PartitionPlace {
  Server server;
  std::string device;
  std::uint32_t partition = 0;
  int policy = 0;
};

// The key of a hash that covers no single fragment: a replicated suffix's only hash, or the
// tombstones, metadata and durable marks of an erasure-coded one.
inline constexpr int kNoFragment = -1;

// Fragment index, or kNoFragment, to MD5 in hex.
using SuffixHash = std::map<int, std::string>;
// Suffix ("a3f") to its hashes. Empty when the device holds nothing of the partition.
using SuffixHashes = std::map<std::string, SuffixHash>;

// Decodes the pickled reply to REPLICATE. Throws InputError for anything else.
[[nodiscard]] SuffixHashes parse_suffix_hashes(std::string_view body);

// One answer per place, in order.
[[nodiscard]] std::vector<Answer<SuffixHashes>> probe_partitions(
    net::HttpClient& client, std::span<const PartitionPlace> places);

}  // namespace bacos::swift
