// Makes each cycle's observation.
#pragma once

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "daemon/observe/observation.h"
#include "daemon/observe/traffic_ratings.h"
#include "daemon/state/config.h"
#include "daemon/storage/store.h"

namespace bacos::daemon {

// What the proxies reported since the last cycle.
struct Telemetry {
  classifier::TrafficTotals traffic;
  std::vector<swift::ObjectAccess> accesses;
  std::vector<std::string> problems;
};

struct ObservationRequest {
  std::shared_ptr<const Config> config;
  Moment now;
  std::vector<Node> nodes;
  std::map<RingId, int> part_powers;
  Telemetry telemetry;
};

// Holds the running means from cycle to cycle. One worker uses it at a time.
class Observer {
 public:
  // Both must outlive the observer.
  Observer(Cluster& cluster, Store& store, double steady_s);

  // Asks every node, and stores the sample of a window that ends.
  std::shared_ptr<const Observation> observe(const ObservationRequest& request);

 private:
  void observe_traffic(const ObservationRequest& request, double seconds, Observation& next);
  void observe_heat(const ObservationRequest& request, Observation& next);
  void observe_disks(const Config& config, double seconds, Observation& next);
  void observe_reads(const Config& config, Observation& next);
  void rate_disks(const std::shared_ptr<const Config>& config, Observation& next);

  Cluster& cluster_;
  Store& store_;
  std::shared_ptr<const Observation> last_;
  std::shared_ptr<const Config> rated_with_;
  std::map<DiskKey, DiskWatch> watches_;
  std::map<RingId, HeatLog> heat_;
  TrafficRatings traffic_ratings_;
  double next_asking_s_ = 0;
  double next_learning_s_ = 0;
};

}  // namespace bacos::daemon
