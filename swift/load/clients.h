// The load generator's engine: clients that each send one request at a time on a connection of
// their own. It knows HTTP, and nothing of workloads.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "swift/load/auth.h"
#include "swift/load/objects.h"

namespace bacos::swift {

struct Operation {
  enum class Kind : std::uint8_t { kRead, kWrite, kDelete };
  Kind kind = Kind::kRead;
  LoadObject object;
};

struct Outcome {
  int status = 0;       // 0 without a whole reply
  std::string failure;  // empty on success; a read succeeds only if every byte is right
  double seconds = 0;
};

struct ClientPlan {
  int clients = 1;
  std::chrono::microseconds think_time{0};
  std::chrono::milliseconds timeout{60'000};  // per request
  std::string container;
  net::TlsOptions tls;
  // The next operation for a client that is free, or nothing when that client should stop.
  std::function<std::optional<Operation>()> next;
  std::function<void(const Operation&, const Outcome&)> done;
  // Called after a 401, which is then tried once more. It may update the session's token.
  std::function<void()> renew_token;
};

// Returns when every client has stopped. The callbacks run on the calling thread, and what they
// throw ends the run.
void run_clients(const Session& session, const ClientPlan& plan);

}  // namespace bacos::swift
