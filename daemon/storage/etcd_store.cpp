// Calls etcd's JSON gateway, as of version 3.4.
#include <fmt/core.h>

#include "base/digest.h"
#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "daemon/storage/etcd_replies.h"
#include "daemon/storage/shared_store.h"
#include "net/http_client.h"

namespace bacos::daemon {
namespace {

// A daemon that stops may not wait longer. A lease that is not revoked runs out by itself.
constexpr std::chrono::milliseconds kResignTimeLimit(500);

std::string etcd_failure(const net::HttpReply& reply) {
  // etcd 3.4 leaves the gateway off when it is started with a configuration file.
  if (reply.body.starts_with("404 page not found")) return "set its enable-grpc-gateway to true";
  return fmt::format("{} {}", reply.failure(), printable(trim(reply.body).substr(0, 200)));
}

// One thread's way to whichever endpoint answers.
class EtcdConnection {
 public:
  EtcdConnection(const EtcdConfig& config, std::chrono::milliseconds timeout,
                 const std::stop_token& stop)
      : endpoints_(config.endpoints),
        client_({.connect_timeout = std::chrono::seconds(1),
                 .timeout = timeout,
                 .max_reply_bytes = 1024 * kMiB,
                 .tls = config.tls,
                 .stop = stop}) {}

  // Trying the next endpoint is safe: a write that did happen fails its own guard the second time,
  // or changes nothing.
  template <typename Parse>
  auto call(const std::string& route, const Json& request, Parse parse) {
    std::string failure;
    for (std::size_t attempt = 0; attempt < endpoints_.size(); ++attempt) {
      const std::string& endpoint = endpoints_[current_];
      const net::HttpReply reply = client_.fetch(
          {.method = "POST", .url = endpoint + "/v3/" + route, .body = request.dump()});
      try {
        if (reply.ok()) return parse(reply.body);
        failure = etcd_failure(reply);
      } catch (const InputError& error) {
        failure = error.what();
      }
      failure = fmt::format("etcd at {}: {}", endpoint, failure);
      current_ = (current_ + 1) % endpoints_.size();
    }
    throw Error(failure);
  }

 private:
  std::vector<std::string> endpoints_;
  std::size_t current_ = 0;
  net::HttpClient client_;
};

class EtcdStore : public SharedStore {
 public:
  EtcdStore(const EtcdConfig& config, const std::stop_token& stop)
      : connection_(config, std::chrono::seconds(5), stop),
        renewals_(config, std::chrono::milliseconds(config.lease_seconds * 1000 / 4), stop),
        farewell_(config, kResignTimeLimit / std::ssize(config.endpoints), {}) {}

  std::int64_t grant_lease(int seconds) override {
    return connection_.call("lease/grant", {{"TTL", seconds}}, parse_etcd_grant);
  }

  bool renew_lease(std::int64_t lease) override {
    return renewals_.call("lease/keepalive", {{"ID", std::to_string(lease)}}, parse_etcd_renewal);
  }

  void revoke_lease(std::int64_t lease) override {
    farewell_.call("lease/revoke", {{"ID", std::to_string(lease)}}, [](std::string_view) {});
  }

  std::vector<Entry> read_prefix(const std::string& prefix, Content content) override {
    std::string end = prefix;
    ++end.back();
    const Json request = {{"key", to_base64(prefix)},
                          {"range_end", to_base64(end)},
                          {"keys_only", content == Content::kKeysOnly}};
    return connection_.call("kv/range", request, parse_etcd_range);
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
    return connection_.call("kv/txn", request, parse_etcd_transaction);
  }

  void compact(std::int64_t revision) override {
    connection_.call("kv/compaction", {{"revision", std::to_string(revision)}},
                     [](std::string_view) {});
  }

 private:
  EtcdConnection connection_;
  EtcdConnection renewals_;
  EtcdConnection farewell_;
};

}  // namespace

std::unique_ptr<SharedStore> connect_etcd(const EtcdConfig& config, const std::stop_token& stop) {
  return std::make_unique<EtcdStore>(config, stop);
}

}  // namespace bacos::daemon
