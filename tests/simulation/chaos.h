// The seeded source of all that goes wrong.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <random>
#include <string>

namespace bacos::simulation {

// Not a std::exception, so that nothing in the daemon can catch it.
struct Crash {};

// A safety rule was broken. Not a std::exception either.
struct Violation {
  std::string rule;
};

// Each is the chance at one opportunity.
struct FaultRates {
  double crash = 0;         // at a write
  double freeze = 0;        // at a write
  double lost_message = 0;  // the request, or only its reply
  double late_message = 0;
  double missed_write = 0;  // one replica does not get it
  double slow_job = 0;      // a worker takes several cycles
  double killed_copy = 0;   // in a cycle
};

class Chaos {
 public:
  explicit Chaos(std::uint64_t seed) : random_(seed) {}

  // The standard's distributions differ between libraries; a seed must not.
  double uniform(double from, double to);
  std::size_t below(std::size_t count) { return random_() % count; }
  // Counts the fault under its name if it happens.
  bool strikes(const char* fault, double chance);

  // Called wherever the daemon writes anything. May freeze it, or throw Crash.
  void at_write();
  void maybe_crash();
  // Carries a request. False if the sender gets no reply: it was lost, is late, or only its reply
  // was.
  bool deliver(const std::function<void()>& request, double now_s);
  void deliver_late_messages(double now_s);

  FaultRates rates;
  std::int64_t writes = 0;
  std::int64_t crash_at_write = -1;
  std::map<std::string, std::int64_t> counts;
  // Lets the rest of the world run on while the caller stands still.
  std::function<void()> freeze_caller;

 private:
  std::mt19937_64 random_;
  std::multimap<double, std::function<void()>> late_messages_;
};

}  // namespace bacos::simulation
