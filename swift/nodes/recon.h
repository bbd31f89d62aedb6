// Swift's recon middleware: what an object server says about its rings, disks and replication.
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

// File name ("object-1.ring.gz") to MD5 in hex, of the file on disk: the server may not have
// loaded it yet. A ring that the server may not read has an empty MD5.
using RingChecksums = std::map<std::string, std::string>;

struct DiskUsage {
  std::string device;
  bool mounted = false;
  std::uint64_t size_bytes = 0;
  std::uint64_t available_bytes = 0;
};

// When a replicator or a reconstructor last ended a pass, in Unix seconds on the node's clock; 0
// before the first. Swift records an aborted pass too, so this never proves that data has arrived.
using PassEnd = double;

// The parsers throw InputError for a body that is not what recon sends.
[[nodiscard]] RingChecksums parse_ring_checksums(std::string_view body);
[[nodiscard]] std::vector<DiskUsage> parse_disk_usage(std::string_view body);
[[nodiscard]] PassEnd parse_replication(std::string_view body);
[[nodiscard]] PassEnd parse_reconstruction(std::string_view body);

// The queries ask all servers at once, and give one answer per server, in order.
using Servers = std::span<const Server>;
[[nodiscard]] std::vector<Answer<RingChecksums>> query_ring_checksums(net::HttpClient& client,
                                                                      Servers servers);
[[nodiscard]] std::vector<Answer<std::vector<DiskUsage>>> query_disk_usage(net::HttpClient& client,
                                                                           Servers servers);
[[nodiscard]] std::vector<Answer<PassEnd>> query_replication(net::HttpClient& client,
                                                             Servers servers);
[[nodiscard]] std::vector<Answer<PassEnd>> query_reconstruction(net::HttpClient& client,
                                                                Servers servers);

}  // namespace bacos::swift
