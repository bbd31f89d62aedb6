#include "daemon/loop/live_service.h"

#include "daemon/act/live_cluster.h"
#include "daemon/act/matrix_file.h"
#include "daemon/loop/loop_service.h"
#include "ring/formats/files.h"

namespace bacos::daemon {
namespace {

class SystemClock : public Clock {
 public:
  double unix_seconds() const override { return seconds_on<std::chrono::system_clock>(); }
  double steady_seconds() const override { return seconds_on<std::chrono::steady_clock>(); }

 private:
  template <typename Source>
  static double seconds_on() {
    return std::chrono::duration<double>(Source::now().time_since_epoch()).count();
  }
};

// In the order in which they depend on each other.
struct LiveParts {
  explicit LiveParts(const Config& config)
      : lock(lock_state_folder(config)),
        cluster(connect_cluster(config, true, stopping.get_token())),
        store(config.database()),
        etcd(config.etcd.endpoints.empty() ? nullptr
                                           : connect_etcd(config.etcd, stopping.get_token())),
        controller(config, clock, *cluster, store, etcd.get()) {
    store.require_writable();
  }

  std::stop_source stopping;
  FileLock lock;
  SystemClock clock;
  std::unique_ptr<Cluster> cluster;
  Store store;
  std::unique_ptr<SharedStore> etcd;
  Controller controller;
};

// The parts are a base, so that they are there before the loop starts and after it ends.
class LiveService : private LiveParts, public LoopService {
 public:
  explicit LiveService(const Config& config) : LiveParts(config), LoopService(controller) {}
  ~LiveService() override { stopping.request_stop(); }
};

}  // namespace

std::unique_ptr<Service> start_service(const Config& config) {
  for (const PolicyConfig& policy : config.policies) ring::load_builder(policy.builder);
  if (!config.balance.matrix_file.empty()) load_matrix(config.balance.matrix_file);
  return std::make_unique<LiveService>(config);
}

}  // namespace bacos::daemon
