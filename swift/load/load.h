// A load generator. In a closed loop each client sends its next request when the last is answered.
// In an open loop requests arrive at a given rate, and are timed from when they were due.
// It reads, overwrites and deletes only objects that it named itself.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "swift/load/auth.h"
#include "swift/load/clients.h"
#include "swift/load/mix.h"
#include "swift/load/objects.h"
#include "swift/load/statistics.h"

namespace bacos::swift {

inline constexpr int kMaxLoadClients = 1000;  // within the usual 1,024 files
inline constexpr double kMaxLoadPerSecond = 100'000;
inline constexpr double kMaxLoadSeconds = 7 * 24 * 3600;

struct LoadTarget {
  Credentials credentials;
  net::TlsOptions tls;
  std::string container = "bacos-load";
  std::string policy;  // the storage policy's name; empty for the default
  std::chrono::milliseconds timeout{60'000};
  std::vector<std::string> proxies;  // HOST:PORT, to connect to in place of the storage URL's
};

struct LoadOptions {
  int clients = 25;
  double read_percent = 80;
  std::uint64_t object_bytes = 4096;  // of the writes, each a new object
  double warm_up_s = 10;
  double duration_s = 60;  // measured, after the warm-up
  std::chrono::microseconds think_time{0};
  std::uint64_t seed = 1;            // of the order of reads, and of the arrivals
  std::optional<double> per_second;  // opens the loop; `clients` then bounds the requests in flight
  double zipf_exponent = 0;
  std::vector<SizeShare> sizes;     // in place of `object_bytes`
  std::uint64_t segment_bytes = 0;  // if above 0, bigger objects are static large objects
  // Of all requests, like `read_percent`. What is left writes new objects.
  double head_percent = 0;
  double missing_percent = 0;
  double overwrite_percent = 0;
  double delete_percent = 0;
};

// All optional, and called on the caller's thread.
struct LoadHooks {
  std::function<void(const LoadObject&)> acknowledged;  // a new object
  // `run` is about to delete this object, and whether it exists may never be known again.
  std::function<void(const LoadObject&)> deleting;
  std::function<void(double fraction)> progress;
  // Once true, no request starts; those in flight are awaited.
  std::function<bool()> should_stop;
};

struct LoadResult {
  // These cover the requests that ended within the measured time; in an open loop, those that
  // were due in it.
  double seconds = 0;
  ResponseTimes reads;  // of those that succeeded
  ResponseTimes writes;
  std::uint64_t errors = 0;
  std::map<std::string, RequestFigures> reading;  // by Operation::kind_name
  std::map<std::string, RequestFigures> writing;
  ResponseTimes start_delays;
  // These also cover the warm-up, and the wait for the last requests.
  std::map<std::string, std::uint64_t> failures;  // cause to count
  std::vector<std::string> failed_objects;        // the first few, each with its cause
  bool interrupted = false;

  [[nodiscard]] ResponseTimes all() const;
  [[nodiscard]] double per_second(const ResponseTimes& times) const;
  [[nodiscard]] double error_rate() const;  // failed over all, in the measured time
  [[nodiscard]] std::uint64_t total_failures() const;
};

// Failed requests are results. Options out of range throw InputError; a failed login or an
// unusable container throws Error.
class LoadGenerator {
 public:
  // Logs in, and again whenever the token expires.
  LoadGenerator(LoadTarget target, LoadHooks hooks);

  // Creates the container, or checks that it has the target's policy.
  void create_container();

  // Writes `count` objects with fresh names. `accepts` may turn names down; it is given the path
  // that Swift hashes, "/account/container/object".
  LoadResult fill(std::uint64_t count, std::uint64_t object_bytes, int clients,
                  const std::function<bool(std::string_view path)>& accepts = {});
  // With the clients and the sizes of `options`.
  LoadResult fill(std::uint64_t count, const LoadOptions& options,
                  const std::function<bool(std::string_view path)>& accepts = {});
  // Reads `objects`, overwrites them with the same bytes, writes new ones, and deletes only those.
  // Each kind's share is exact over any stretch of requests, so that short runs can be compared.
  LoadResult run(const LoadOptions& options, std::span<const LoadObject> objects);
  // Reads each object once and compares every byte.
  LoadResult verify(std::span<const LoadObject> objects, int clients);
  // Deletes count as writes. An object that is already gone is a success.
  LoadResult remove(std::span<const LoadObject> objects, int clients);

 private:
  [[nodiscard]] ClientPlan plan_for(int clients);
  [[nodiscard]] std::string new_name();
  // Each call of the result names a new object.
  [[nodiscard]] std::function<LoadObject()> object_maker(const LoadOptions& options);
  void require_large_objects();
  [[nodiscard]] bool should_stop() const;
  void note(LoadResult& result, const Operation& operation, const Outcome& outcome, bool measured,
            bool ended_in_time) const;
  LoadResult run_each(std::uint64_t count, int clients,
                      const std::function<Operation(std::uint64_t)>& operation);

  LoadTarget target_;
  LoadHooks hooks_;
  net::HttpClient client_;
  Session session_;
  std::chrono::steady_clock::time_point next_login_;
  std::string name_prefix_;
  std::uint64_t names_used_ = 0;
};

}  // namespace bacos::swift
