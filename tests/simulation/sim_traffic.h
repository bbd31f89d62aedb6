// Closed-loop clients on the simulated cluster. The busiest disk bounds them; this is deliberately
// not the planner's model.
#pragma once

#include <map>

#include "agent/protocol/reports.h"
#include "classifier/workload.h"
#include "swift/telemetry/telemetry.h"
#include "tests/simulation/sim_swift.h"

namespace bacos::simulation {

struct Clients {
  double count = 25;
  double read_share = 0.8;
  double error_rate = 0;
  double slowdown = 1;            // from a cause that no disk shows
  double offered_per_second = 0;  // above 0, they do not wait for each other, and `count` is unused
  double download_seconds = 0;    // of one more read a second, whose client is slow
  double hot_share = 0;           // of the reads, which all go to `hot_partition`
  ring::Partition hot_partition = 0;

  bool operator==(const Clients&) const = default;
};

// All requests are for policy 0.
class SimTraffic {
 public:
  explicit SimTraffic(SimSwift& swift) : swift_(swift) {}

  double requests_per_second();
  classifier::TrafficTotals totals(double seconds);
  agent::DiskActivity activity(const daemon::DiskKey& disk);
  // As the plug-in's shadow would count. Nothing unless `proxy_measures`.
  std::vector<swift::RoutingWindow> routing(double seconds);

  Clients clients;
  bool proxy_measures = false;
  std::vector<swift::ObjectAccess> logged_each_cycle;

 private:
  struct Ios {
    double reads = 0;  // per client request
    double writes = 0;
  };
  void update();

  SimSwift& swift_;
  std::int64_t computed_at_change_ = -1;
  Clients computed_for_;
  std::map<daemon::DiskKey, Ios> ios_;
  double requests_per_second_ = 0;
};

}  // namespace bacos::simulation
