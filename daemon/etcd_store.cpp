// etcd 3.4's JSON gateway: keys and values in base64, 64-bit numbers as strings, and every field
// that is zero, false or empty left out.
#include <fmt/core.h>

#include <algorithm>

#include "base/digest.h"
#include "base/error.h"
#include "base/json.h"
#include "daemon/shared_store.h"
#include "swift/http_client.h"

namespace bacos::daemon {
namespace {

std::int64_t etcd_number(const Json& object, const char* key) {
  return std::stoll(object.value(key, "0"));
}

// One thread's way to whichever endpoint answers.
class EtcdConnection {
 public:
  EtcdConnection(const EtcdConfig& config, std::chrono::milliseconds timeout)
      : endpoints_(config.endpoints),
        client_({.connect_timeout = std::chrono::seconds(1),
                 .timeout = timeout,
                 .max_reply_bytes = 1024 * kMiB,
                 .tls = config.tls}) {}

  // Trying the next endpoint is safe: a write that did happen fails its own guard the second time,
  // or changes nothing.
  Json call(const std::string& route, const Json& request) {
    std::string failure;
    for (std::size_t attempt = 0; attempt < endpoints_.size(); ++attempt) {
      const std::string& endpoint = endpoints_[current_];
      const swift::HttpReply reply = client_.fetch(
          {.method = "POST", .url = endpoint + "/v3/" + route, .body = request.dump()});
      if (reply.ok()) return parse_json(reply.body, endpoint);
      failure =
          fmt::format("etcd at {}: {} {}", endpoint, reply.failure(), reply.body.substr(0, 200));
      current_ = (current_ + 1) % endpoints_.size();
    }
    throw Error(failure);
  }

 private:
  std::vector<std::string> endpoints_;
  std::size_t current_ = 0;
  swift::HttpClient client_;
};

class EtcdStore : public SharedStore {
 public:
  explicit EtcdStore(const EtcdConfig& config)
      : connection_(config, std::chrono::seconds(5)),
        renewals_(config, std::chrono::milliseconds(config.lease_seconds * 1000 / 4)) {}

  std::int64_t grant_lease(int seconds) override {
    return etcd_number(connection_.call("lease/grant", {{"TTL", seconds}}), "ID");
  }

  bool renew_lease(std::int64_t lease) override {
    const Json reply = renewals_.call("lease/keepalive", {{"ID", std::to_string(lease)}});
    // A streaming call: it reports errors in the body, under status 200.
    if (!reply.contains("result")) throw Error("etcd did not renew the lease: " + reply.dump());
    return etcd_number(reply.at("result"), "TTL") > 0;
  }

  void revoke_lease(std::int64_t lease) override {
    connection_.call("lease/revoke", {{"ID", std::to_string(lease)}});
  }

  std::vector<Entry> read_prefix(const std::string& prefix, Content content) override {
    std::string end = prefix;
    ++end.back();
    const Json reply = connection_.call("kv/range", {{"key", to_base64(prefix)},
                                                     {"range_end", to_base64(end)},
                                                     {"keys_only", content == Content::kKeysOnly}});
    std::vector<Entry> entries;
    for (const Json& entry : reply.value("kvs", Json::array())) {
      entries.push_back({from_base64(entry.value("key", "")), from_base64(entry.value("value", "")),
                         etcd_number(entry, "mod_revision"), etcd_number(entry, "lease")});
    }
    return entries;
  }

  std::optional<std::int64_t> transact(const std::vector<Guard>& guards,
                                       const std::vector<Write>& writes) override {
    Json request = {{"compare", Json::array()}, {"success", Json::array()}};
    for (const Guard& guard : guards) {
      request["compare"].push_back({{"key", to_base64(guard.key)},
                                    {"target", "MOD"},
                                    {"result", "EQUAL"},
                                    {"mod_revision", std::to_string(guard.revision)}});
    }
    for (const Write& write : writes) {
      Json operation = {{"key", to_base64(write.key)}};
      if (write.value) {
        operation["value"] = to_base64(*write.value);
        operation["lease"] = std::to_string(write.lease);
      }
      request["success"].push_back(
          {{write.value ? "request_put" : "request_delete_range", operation}});
    }
    const Json reply = connection_.call("kv/txn", request);
    if (!reply.value("succeeded", false)) return std::nullopt;
    return etcd_number(reply.at("header"), "revision");
  }

 private:
  EtcdConnection connection_;
  EtcdConnection renewals_;
};

}  // namespace

std::unique_ptr<SharedStore> connect_etcd(const EtcdConfig& config) {
  return std::make_unique<EtcdStore>(config);
}

}  // namespace bacos::daemon
