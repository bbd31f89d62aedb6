#include "swift/recon.h"

#include <fmt/format.h>

#include "base/error.h"
#include "base/json.h"
#include "swift/query.h"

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

// Swift gives null for what it has not recorded yet.
const Json& recorded(const Json& object, const char* key) {
  static const Json kNothing;
  const auto found = object.find(key);
  return found == object.end() ? kNothing : *found;
}

std::uint64_t recon_count(const Json& value) {
  if (!value.is_number_unsigned()) {
    throw InputError(fmt::format("recon's reply has {:.40} for a count", dump_json(value)));
  }
  return value.get<std::uint64_t>();
}

Pass timed_pass(const Json& ended, const Json& minutes) {
  Pass pass;
  pass.ended_unix_s = ended.get<std::optional<double>>();
  pass.duration_s = 60 * minutes.get<std::optional<double>>().value_or(0);
  return pass;
}

DiskUsage disk_usage_of(const Json& entry) {
  DiskUsage disk;
  disk.device = entry.at("device").get<std::string>();
  const Json& mounted = entry.at("mounted");
  if (mounted.is_string()) {
    disk.mount_error = mounted.get<std::string>();
  } else if (mounted.get<bool>()) {
    disk.mounted = true;
    disk.size_bytes = recon_count(entry.at("size"));
    disk.used_bytes = recon_count(entry.at("used"));
    disk.available_bytes = recon_count(entry.at("avail"));
  }
  return disk;
}

template <typename Value>
std::vector<Answer<Value>> query_recon(HttpClient& client, Servers servers, std::string_view route,
                                       Value (*parse)(std::string_view)) {
  std::vector<HttpRequest> requests;
  for (const Server& server : servers) {
    requests.push_back(
        {.url = fmt::format("{}/recon/{}", server_url(server.host, server.port), route)});
  }
  return query<Value>(client, requests,
                      [&](const HttpReply& reply) { return parse(successful_body(reply)); });
}

}  // namespace

RingChecksums parse_ring_checksums(std::string_view body) {
  return read_recon(body, Json::value_t::object, [](const Json& document) {
    RingChecksums checksums;
    for (const auto& [path, md5] : document.items()) {
      if (!md5.is_null()) checksums[path.substr(path.rfind('/') + 1)] = md5.get<std::string>();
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

std::vector<std::string> parse_unmounted(std::string_view body) {
  return read_recon(body, Json::value_t::array, [](const Json& document) {
    std::vector<std::string> devices;
    for (const Json& entry : document) devices.push_back(entry.at("device").get<std::string>());
    return devices;
  });
}

Pass parse_replication(std::string_view body) {
  return read_recon(body, Json::value_t::object, [](const Json& document) {
    Pass pass =
        timed_pass(recorded(document, "replication_last"), recorded(document, "replication_time"));
    if (const Json& counts = recorded(document, "replication_stats"); !counts.is_null()) {
      pass.attempted = recon_count(counts.at("attempted"));
      pass.successes = recon_count(counts.at("success"));
      pass.failures = recon_count(counts.at("failure"));
      pass.removed = recon_count(counts.at("remove"));
    }
    return pass;
  });
}

Pass parse_reconstruction(std::string_view body) {
  return read_recon(body, Json::value_t::object, [](const Json& document) {
    return timed_pass(recorded(document, "object_reconstruction_last"),
                      recorded(document, "object_reconstruction_time"));
  });
}

double parse_node_time(std::string_view body) {
  const Json document = parse_json(body, "recon's reply");
  if (!document.is_number()) throw InputError("recon's reply is not a time");
  return document.get<double>();
}

std::vector<Answer<RingChecksums>> query_ring_checksums(HttpClient& client, Servers servers) {
  return query_recon(client, servers, "ringmd5", parse_ring_checksums);
}

std::vector<Answer<std::vector<DiskUsage>>> query_disk_usage(HttpClient& client, Servers servers) {
  return query_recon(client, servers, "diskusage", parse_disk_usage);
}

std::vector<Answer<std::vector<std::string>>> query_unmounted(HttpClient& client, Servers servers) {
  return query_recon(client, servers, "unmounted", parse_unmounted);
}

std::vector<Answer<Pass>> query_replication(HttpClient& client, Servers servers) {
  return query_recon(client, servers, "replication/object", parse_replication);
}

std::vector<Answer<Pass>> query_reconstruction(HttpClient& client, Servers servers) {
  return query_recon(client, servers, "reconstruction/object", parse_reconstruction);
}

std::vector<Answer<double>> query_node_time(HttpClient& client, Servers servers) {
  return query_recon(client, servers, "time", parse_node_time);
}

}  // namespace bacos::swift
