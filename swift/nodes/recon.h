// Swift's recon middleware: what a storage server says about its rings, disks and replication.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "net/http_client.h"
#include "swift/conf/ring_id.h"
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

// The last pass that an account or a container replicator ended. Their servers cannot say what a
// partition holds, so this is all that Swift tells of where databases are. Unlike an object
// replicator's, such a pass visits every database, and a new ring does not cut it short.
struct DatabasePass {
  using Target = std::pair<std::string, std::string>;  // a replication address and a device

  std::optional<double> started_s;  // on the node's clock; none before the first pass
  double age_seconds = 0;           // since it started; never too little
  // How many databases each target did not take. For each of the node's own disks that is not
  // mounted, Swift also counts one against every device of the ring.
  std::map<Target, std::uint64_t> failures;
};

// The parsers throw InputError for a body that is not what recon sends.
[[nodiscard]] RingChecksums parse_ring_checksums(std::string_view body);
[[nodiscard]] std::vector<DiskUsage> parse_disk_usage(std::string_view body);
[[nodiscard]] PassEnd parse_replication(std::string_view body);
[[nodiscard]] PassEnd parse_reconstruction(std::string_view body);
[[nodiscard]] DatabasePass parse_database_pass(std::string_view body);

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
// `ring` is the account or the container ring.
[[nodiscard]] std::vector<Answer<DatabasePass>> query_database_passes(net::HttpClient& client,
                                                                      Servers servers,
                                                                      const RingId& ring);

}  // namespace bacos::swift
