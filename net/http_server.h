// A small HTTP/1.1 server that bounds everything a client can make it hold.
//
//   Router router;
//   router.add({.method = "PUT", .pattern = "/v1/rings/{name}", .role = Role::kOperator,
//               .handler = [](const Request& request) { return json_response(...); },
//               .blocking = true, .max_body_bytes = 64 << 20});
//   HttpServer server({.port = 0, .credentials = {{"daemon", token}}}, std::move(router));
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "net/http_message.h"
#include "net/router.h"

namespace bacos::net {

struct ServerLimits {
  std::size_t max_header_bytes = std::size_t{8} * 1024;  // 431 beyond
  std::size_t max_connections = 256;                     // 503 beyond
  // For a TLS handshake, and for each request's complete header, the wait for it included.
  std::chrono::milliseconds idle_timeout = std::chrono::seconds(15);
  // For reading one body or writing one reply.
  std::chrono::milliseconds transfer_timeout = std::chrono::seconds(60);
};

struct ServerOptions {
  std::string address = "127.0.0.1";
  std::uint16_t port = 0;  // 0 takes a free one
  std::vector<Credential> credentials = {};
  std::filesystem::path tls_certificate = {};  // PEM chain; empty for plain HTTP
  std::filesystem::path tls_key = {};
  ServerLimits limits = {};
  int worker_threads = 2;  // for blocking routes without a lane
};

// Serves on threads of its own from construction to destruction. The token and the declared length
// are checked before a body is read. All methods are thread-safe.
class HttpServer {
 public:
  // Throws if it cannot listen or load the certificate, and for an address beyond loopback without
  // credentials.
  HttpServer(const ServerOptions& options, Router router);
  // Sets every Request::stop, closes all connections and waits for running handlers, so whatever
  // they use must outlive it.
  ~HttpServer();
  HttpServer(const HttpServer&) = delete;
  HttpServer& operator=(const HttpServer&) = delete;

  std::uint16_t port() const;
  // Such as "https://127.0.0.1:7480".
  std::string url() const;

  // Takes the credentials and the certificate from `options`; the rest needs a restart. Throws, and
  // keeps the old ones, where the constructor would throw.
  void reload(const ServerOptions& options);

 private:
  class Listener;
  std::unique_ptr<Listener> listener_;
};

}  // namespace bacos::net
