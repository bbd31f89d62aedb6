// The load generator's engine: clients that each send one request at a time on a connection of
// their own. It knows HTTP, and nothing of workloads.
#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "swift/load/auth.h"
#include "swift/load/operations.h"

namespace bacos::swift {

using LoadClock = std::chrono::steady_clock;

struct Outcome {
  int status = 0;       // 0 without a whole reply
  std::string failure;  // empty on success; a read succeeds only if every byte is right
  // In a closed loop an operation is due when its client is free. The times count from then.
  LoadClock::time_point due;
  double start_s = 0;
  double first_byte_s = 0;  // of the last request's reply
  double seconds = 0;
};

struct ClientPlan {
  int clients = 1;
  std::chrono::microseconds think_time{0};
  std::chrono::milliseconds timeout{60'000};  // per operation, from its start
  std::string container;
  std::vector<std::string> proxies;  // HOST:PORT; the clients are dealt out among them
  net::TlsOptions tls;
  // The next operation for a client that is free, or nothing when that client should stop.
  std::function<std::optional<Operation>()> next;
  // With this the loop is open: an operation starts when it is due, whatever became of the others,
  // or as soon afterwards as one of `clients` is free. One that finds none within `timeout` fails.
  // Nothing, from this or from `next`, ends the run, and so does `should_stop`.
  std::function<std::optional<LoadClock::time_point>()> next_due;
  std::function<bool()> should_stop;
  std::function<void(const Operation&, const Outcome&)> done;
  // Called after a 401, which is then tried once more. It may update the session's token.
  std::function<void()> renew_token;
};

// Returns when every client has stopped. The callbacks run on the calling thread, and what they
// throw ends the run.
void run_clients(const Session& session, const ClientPlan& plan);

}  // namespace bacos::swift
