#include "swift/nodes/recon.h"

#include <fmt/format.h>

#include "base/error.h"
#include "base/json.h"
#include "swift/nodes/query.h"

namespace bacos::swift {
namespace {

// Turns a value of the wrong type, wherever `read` meets it, into an InputError.
template <typename Read>
auto read_recon(std::string_view body, Json::value_t expected, Read read) {
  const Json document = parse_json(body, "recon's reply");
  if (document.type() != expected) {
    throw InputError(fmt::format("recon's reply is {}, not {}", document.type_name(),
                                 Json(expected).type_name()));
  }
  try {
    return read(document);
  } catch (const Json::exception& error) {
    throw InputError(fmt::format("recon's reply is malformed: {}", error.what()));
  }
}

std::uint64_t recon_count(const Json& value) {
  if (!value.is_number_unsigned()) {
    throw InputError(fmt::format("recon's reply has {:.40} for a count", dump_json(value)));
  }
  return value.get<std::uint64_t>();
}

// Swift gives null for what it has not recorded yet.
PassEnd pass_end(std::string_view body, const char* key) {
  return read_recon(body, Json::value_t::object, [key](const Json& document) {
    return document.value(key, Json()).get<std::optional<double>>().value_or(0);
  });
}

DiskUsage disk_usage_of(const Json& entry) {
  DiskUsage disk;
  disk.device = entry.at("device").get<std::string>();
  // When the check itself failed, "mounted" is the error's text.
  if (entry.at("mounted") == true) {
    disk.mounted = true;
    disk.size_bytes = recon_count(entry.at("size"));
    disk.available_bytes = recon_count(entry.at("avail"));
  }
  return disk;
}

double parse_node_time(std::string_view body) {
  const Json time = parse_json(body, "recon's reply");
  if (!time.is_number()) throw InputError("recon's reply is not a time");
  return time.get<double>();
}

template <typename Value>
std::vector<Answer<Value>> query_recon(net::HttpClient& client, Servers servers,
                                       std::string_view route, Value (*parse)(std::string_view)) {
  std::vector<net::HttpRequest> requests;
  for (const Server& server : servers) {
    requests.push_back(
        {.url = fmt::format("{}/recon/{}", net::server_url(server.host, server.port), route)});
  }
  return query<Value>(client, requests,
                      [&](const net::HttpReply& reply) { return parse(successful_body(reply)); });
}

}  // namespace

RingChecksums parse_ring_checksums(std::string_view body) {
  return read_recon(body, Json::value_t::object, [](const Json& document) {
    RingChecksums checksums;
    for (const auto& [path, md5] : document.items()) {
      checksums[path.substr(path.rfind('/') + 1)] = md5.is_null() ? "" : md5.get<std::string>();
    }
    return checksums;
  });
}

std::vector<DiskUsage> parse_disk_usage(std::string_view body) {
  return read_recon(body, Json::value_t::array, [](const Json& document) {
    std::vector<DiskUsage> disks;
    for (const Json& entry : document) disks.push_back(disk_usage_of(entry));
    return disks;
  });
}

PassEnd parse_replication(std::string_view body) {
  return pass_end(body, "replication_last");
}

PassEnd parse_reconstruction(std::string_view body) {
  return pass_end(body, "object_reconstruction_last");
}

DatabasePass parse_database_pass(std::string_view body) {
  return read_recon(body, Json::value_t::object, [](const Json& document) {
    DatabasePass pass;
    const Json stats = document.value("replication_stats", Json());
    if (stats.is_null()) return pass;
    pass.started_s = stats.at("start").get<double>();
    const Json nodes = stats.value("failure_nodes", Json::object());
    for (const auto& [address, devices] : nodes.items()) {
      for (const auto& [device, count] : devices.items())
        pass.failures[{address, device}] = recon_count(count);
    }
    if (pass.failures.empty() && recon_count(stats.at("failure")) > 0)
      throw InputError("recon's reply counts failures, but does not say where");
    return pass;
  });
}

std::vector<Answer<RingChecksums>> query_ring_checksums(net::HttpClient& client, Servers servers) {
  return query_recon(client, servers, "ringmd5", parse_ring_checksums);
}

std::vector<Answer<std::vector<DiskUsage>>> query_disk_usage(net::HttpClient& client,
                                                             Servers servers) {
  return query_recon(client, servers, "diskusage", parse_disk_usage);
}

std::vector<Answer<PassEnd>> query_replication(net::HttpClient& client, Servers servers) {
  return query_recon(client, servers, "replication/object", parse_replication);
}

std::vector<Answer<PassEnd>> query_reconstruction(net::HttpClient& client, Servers servers) {
  return query_recon(client, servers, "reconstruction/object", parse_reconstruction);
}

std::vector<Answer<DatabasePass>> query_database_passes(net::HttpClient& client, Servers servers,
                                                        const RingId& ring) {
  auto passes = query_recon(client, servers, "replication/" + ring.name(), parse_database_pass);
  const auto times = query_recon(client, servers, "time", parse_node_time);
  for (std::size_t at = 0; at < passes.size(); ++at) {
    std::optional<DatabasePass>& pass = passes[at].value;
    if (!pass || !pass->started_s) continue;
    if (const std::optional<double> now_s = times[at].value) {
      pass->age_seconds = *now_s - *pass->started_s;
    } else {
      passes[at] = {.error = times[at].error, .status = times[at].status};
    }
  }
  return passes;
}

}  // namespace bacos::swift
