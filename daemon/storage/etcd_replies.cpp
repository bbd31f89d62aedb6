#include "daemon/storage/etcd_replies.h"

#include <fmt/core.h>

#include <limits>

#include "base/digest.h"
#include "base/error.h"
#include "base/json.h"
#include "base/scan.h"
#include "base/text.h"

namespace bacos::daemon {
namespace {

std::int64_t etcd_number(const Json& object, const char* key) {
  const auto number =
      number_up_to(object.value(key, "0"), std::numeric_limits<std::int64_t>::max());
  if (!number) throw InputError(fmt::format("the reply's {} is no number", key));
  return *number;
}

template <typename Read>
auto read_etcd_reply(std::string_view body, Read read) {
  const Json document = parse_json(body, "the reply");
  // A streaming call wraps its reply, and may report an error in its place under status 200.
  const Json& reply = document.contains("result") ? document["result"] : document;
  try {
    if (reply.contains("header")) return read(reply);
  } catch (const Json::exception& error) {
    throw InputError(fmt::format("the reply is malformed: {}", error.what()));
  }
  throw InputError("the reply holds no result: " + printable(body.substr(0, 200)));
}

}  // namespace

std::int64_t parse_etcd_grant(std::string_view body) {
  const std::int64_t lease =
      read_etcd_reply(body, [](const Json& reply) { return etcd_number(reply, "ID"); });
  if (lease == 0) throw InputError("the reply names no lease");
  return lease;
}

bool parse_etcd_renewal(std::string_view body) {
  return read_etcd_reply(body, [](const Json& reply) { return etcd_number(reply, "TTL") > 0; });
}

std::vector<SharedStore::Entry> parse_etcd_range(std::string_view body) {
  return read_etcd_reply(body, [](const Json& reply) {
    std::vector<SharedStore::Entry> entries;
    if (!reply.contains("kvs")) return entries;
    for (const Json& entry : reply["kvs"]) {
      SharedStore::Entry& read = entries.emplace_back();
      read.key = from_base64(entry.value("key", ""));
      read.value = from_base64(entry.value("value", ""));
      read.revision = etcd_number(entry, "mod_revision");
      read.lease = etcd_number(entry, "lease");
    }
    return entries;
  });
}

std::optional<std::int64_t> parse_etcd_transaction(std::string_view body) {
  return read_etcd_reply(body, [](const Json& reply) -> std::optional<std::int64_t> {
    if (!reply.value("succeeded", false)) return std::nullopt;
    return etcd_number(reply["header"], "revision");
  });
}

}  // namespace bacos::daemon
