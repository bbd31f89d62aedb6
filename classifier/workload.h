// From counted requests to the workload that they describe.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string_view>

#include "base/json_fwd.h"
#include "classifier/latency.h"

namespace bacos::classifier {

enum class Operation { kGet, kHead, kPut, kOtherWrite };

// None for a method that reaches no disk, such as OPTIONS.
std::optional<Operation> operation_of(std::string_view method);

// Whether the request's bytes tell an object's size.
bool carries_object(Operation operation, int status);

// Sums over finished object requests, errors included. Counts are fractional, because a sampled
// metric stands for 1 / rate requests.
struct RequestTotals {
  double reads = 0;   // GET, HEAD
  double writes = 0;  // PUT, POST, DELETE, COPY
  double errors = 0;  // status 500 and above
  double read_seconds = 0;
  double write_seconds = 0;
  double transfers = 0;        // successful GETs and PUTs
  double bytes = 0;            // what those carried
  double heads = 0;            // that did not end in 404
  double misses = 0;           // reads that did
  double bodiless_writes = 0;  // all but PUT

  double requests() const { return reads + writes; }
  // Adds `times` such requests to all but `bytes`.
  void count(Operation operation, int status, double seconds, double times = 1);
  RequestTotals& operator+=(const RequestTotals& other);
  bool operator==(const RequestTotals&) const = default;
};

// Additive over time and over proxies.
struct TrafficTotals {
  std::map<int, RequestTotals> policies;  // by storage policy index
  std::uint64_t lines = 0;                // all that arrived, of interest or not
  std::uint64_t unreadable_lines = 0;
  std::uint64_t dropped = 0;           // datagrams that the kernel had no room for
  std::map<int, Latencies> latencies;  // by storage policy index; only of live traffic

  RequestTotals all_policies() const;
  TrafficTotals& operator+=(const TrafficTotals& other);
  bool operator==(const TrafficTotals&) const = default;
};

// All zero for a window without requests.
struct TrafficRates {
  double clients = 0;     // mean requests in flight, by Little's law; idle clients are invisible
  double read_share = 0;  // 0 to 1
  double object_bytes = 0;
  double requests_per_second = 0;
  double response_seconds = 0;
  double read_response_seconds = 0;
  double write_response_seconds = 0;
  double error_rate = 0;  // 0 to 1
  double head_share = 0;  // of the reads
  double miss_share = 0;
  double bodiless_share = 0;  // of the writes

  bool operator==(const TrafficRates&) const = default;
};

TrafficRates rates_of(const RequestTotals& totals, double window_seconds);

// As the database and etcd hold them.
void to_json(Json& document, const RequestTotals& totals);
void from_json(const Json& document, RequestTotals& totals);
void to_json(Json& document, const TrafficTotals& totals);
void from_json(const Json& document, TrafficTotals& totals);

}  // namespace bacos::classifier
