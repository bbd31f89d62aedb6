// Requests to Swift's servers, to agents and to etcd: many at once, each bounded in time and size.
#pragma once

#include <chrono>
#include <cstddef>
#include <map>
#include <memory>
#include <span>
#include <stop_token>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace bacos::net {

using HttpHeaders = std::vector<std::pair<std::string, std::string>>;

struct TlsOptions {
  bool verify = true;            // the peer's certificate and its name
  std::string ca_file;           // empty: the system's authorities
  std::string certificate_file;  // ours, for servers that ask for one
  std::string key_file;
};

struct HttpOptions {
  std::chrono::milliseconds connect_timeout{2'000};
  std::chrono::milliseconds timeout{10'000};  // per request, counted from when it is sent
  std::size_t max_reply_bytes = 16U << 20U;
  std::size_t concurrency = 32;
  // Keeps a batch from flooding one object server, and a dead one from holding every slot.
  std::size_t concurrency_per_server = 4;
  TlsOptions tls;
  std::stop_token stop = {};  // once it is set, every fetch throws Cancelled at once
};

struct HttpRequest {
  std::string method = "GET";
  std::string url;  // http or https
  HttpHeaders headers = {};
  std::string body = {};
};

struct HttpReply {
  int status = 0;                              // 0 when no whole reply arrived
  std::map<std::string, std::string> headers;  // names in lower case
  std::string body;
  std::string error;  // why status is 0

  [[nodiscard]] bool ok() const { return status >= 200 && status < 300; }
  // The value of a header named in lower case, or "".
  [[nodiscard]] std::string header(const std::string& name) const;
  // For messages: `error`, or "HTTP 503".
  [[nodiscard]] std::string failure() const;
};

// Ignores proxies named in the environment and follows no redirect, so a request and its
// credentials reach only the address asked for. Keeps connections open between calls.
// Blocks its caller; use one client per thread.
class HttpClient {
 public:
  explicit HttpClient(HttpOptions options = {});
  HttpClient(HttpClient&&) noexcept;
  HttpClient& operator=(HttpClient&&) noexcept;
  HttpClient(const HttpClient&) = delete;
  HttpClient& operator=(const HttpClient&) = delete;
  ~HttpClient();

  // One reply per request, in the same order. A failure is a reply with status 0, never an
  // exception. Once a server has refused a connection or timed out, the batch's unsent requests
  // to it fail at once for the same reason, so a dead server costs one time-out.
  [[nodiscard]] std::vector<HttpReply> fetch_all(std::span<const HttpRequest> requests);
  [[nodiscard]] HttpReply fetch(const HttpRequest& request);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// "http://127.0.0.1:6200", with an IPv6 address in brackets.
[[nodiscard]] std::string server_url(std::string_view host, int port, bool tls = false);

// Percent-encodes all but letters, digits, "-._~" and, if asked, slashes.
[[nodiscard]] std::string url_encode(std::string_view text, bool keep_slashes = false);

}  // namespace bacos::net
