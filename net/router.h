// Maps a request to its handler, and decides who may call it.
#pragma once

#include <cstddef>
#include <functional>
#include <limits>
#include <string>
#include <vector>

#include "net/http_message.h"

namespace bacos::net {

// May be called from several threads at once. An HttpError becomes a problem reply with its
// status, the errors of base/error.h become 400 (bad input) or 409 (a refusal), Cancelled 503, and
// others 500.
using Handler = std::function<Response(const Request&)>;

// Threads for some blocking routes alone, so that those can hold up no others.
struct Lane {
  std::size_t threads = 1;
  std::size_t max_waiting = std::numeric_limits<std::size_t>::max();  // 409 beyond
  // For work that only serves its reply: Request::stop is set when the client closes its side.
  bool ends_with_client = false;
};

struct Route {
  std::string method;   // "GET" also answers HEAD
  std::string pattern;  // "/v1/rings/{name}"; {name} matches one segment
  Role role = Role::kOperator;
  Handler handler;
  // A handler that may take over a millisecond (disk, locks, large documents) must say so. It then
  // runs on a worker thread and delays no other request.
  bool blocking = false;
  std::size_t max_body_bytes = std::size_t{64} * 1024;
  // Of a blocking route; it must outlive the server. Null for the server's common workers.
  const Lane* lane = nullptr;
};

// Filled before the server starts, and read-only afterwards.
class Router {
 public:
  void add(Route route) { routes_.push_back(std::move(route)); }
  const std::vector<Route>& routes() const { return routes_; }

  // Fills request.params. Null if no route has this method and path.
  const Route* match(Request& request) const;
  // The reply to a request that matched nothing: 405 with Allow, or 404.
  Response unmatched(const Request& request) const;

 private:
  std::vector<Route> routes_;
};

// Runs the handler, turning any exception into a problem reply.
Response run_handler(const Route& route, const Request& request);

struct Credential {
  std::string name;  // stands in logs and the audit trail instead of the token
  std::string token;
  Role role = Role::kOperator;
};

// Sets request.caller and request.role, or throws HttpError 401 or 403. Tokens are compared in
// constant time. With no credentials at all, a program on this machine is an operator, but a web
// page from another origin is not.
void authorize(const std::vector<Credential>& credentials, Role needed, Request& request);

// True for "localhost", 127.0.0.0/8 and ::1.
bool is_loopback(const std::string& host);

}  // namespace bacos::net
