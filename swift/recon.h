// Swift's recon middleware: what an object server says about its rings, disks and replication.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "swift/http_client.h"
#include "swift/server.h"

namespace bacos::swift {

// File name ("object-1.ring.gz") to MD5 in hex, of the file on disk: the server may not have
// loaded it yet. A ring that the server could not read is absent.
using RingChecksums = std::map<std::string, std::string>;

struct DiskUsage {
  std::string device;
  bool mounted = false;
  std::string mount_error;  // set when the mount check itself failed
  std::uint64_t size_bytes = 0;
  std::uint64_t used_bytes = 0;
  std::uint64_t available_bytes = 0;
};

// The last pass of a replicator, or of a reconstructor, which gives no counts. Swift records an
// aborted pass as finished, so this alone never proves that data has arrived.
struct Pass {
  std::optional<double> ended_unix_s;  // on the node's clock; absent before the first pass
  double duration_s = 0;
  std::uint64_t attempted = 0;
  std::uint64_t successes = 0;
  std::uint64_t failures = 0;
  std::uint64_t removed = 0;  // partitions handed to their primaries and deleted here
};

// The parsers throw InputError for a body that is not what recon sends.
[[nodiscard]] RingChecksums parse_ring_checksums(std::string_view body);
[[nodiscard]] std::vector<DiskUsage> parse_disk_usage(std::string_view body);
[[nodiscard]] std::vector<std::string> parse_unmounted(std::string_view body);
[[nodiscard]] Pass parse_replication(std::string_view body);
[[nodiscard]] Pass parse_reconstruction(std::string_view body);
[[nodiscard]] double parse_node_time(std::string_view body);

// The queries ask all servers at once, and give one answer per server, in order.
using Servers = std::span<const Server>;
[[nodiscard]] std::vector<Answer<RingChecksums>> query_ring_checksums(HttpClient& client,
                                                                      Servers servers);
[[nodiscard]] std::vector<Answer<std::vector<DiskUsage>>> query_disk_usage(HttpClient& client,
                                                                           Servers servers);
[[nodiscard]] std::vector<Answer<std::vector<std::string>>> query_unmounted(HttpClient& client,
                                                                            Servers servers);
[[nodiscard]] std::vector<Answer<Pass>> query_replication(HttpClient& client, Servers servers);
[[nodiscard]] std::vector<Answer<Pass>> query_reconstruction(HttpClient& client, Servers servers);
// Unix seconds on each node's clock.
[[nodiscard]] std::vector<Answer<double>> query_node_time(HttpClient& client, Servers servers);

}  // namespace bacos::swift
