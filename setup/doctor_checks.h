// The single checks that diagnose() runs.
#pragma once

#include <string>
#include <vector>

#include "daemon/state/config.h"
#include "ring/ring.h"
#include "setup/diagnosis.h"

namespace bacos::setup {

// The diagnoses of one check.
class Checkup {
 public:
  explicit Checkup(std::string check) : check_(std::move(check)) {}

  void warn(std::string detail, std::string fix) {
    found_.push_back({check_, Diagnosis::Verdict::kWarning, std::move(detail), std::move(fix)});
  }
  void fail(std::string detail, std::string fix) {
    found_.push_back({check_, Diagnosis::Verdict::kFailure, std::move(detail), std::move(fix)});
  }
  // What was found, or else that all is well.
  std::vector<Diagnosis> or_else(std::string all_is_well) const {
    if (!found_.empty()) return found_;
    return {{check_, Diagnosis::Verdict::kOk, std::move(all_is_well), ""}};
  }

 private:
  std::string check_;
  std::vector<Diagnosis> found_;
};

// What every node should have of one policy.
struct ExpectedRing {
  std::string name;
  std::string md5;
  ring::Devices devices;
};

// On this machine. check_rings appends the rings that are sound to `rings`.
std::vector<Diagnosis> check_rings(const daemon::Config& config, std::vector<ExpectedRing>& rings);
std::vector<Diagnosis> check_permissions(const daemon::Config& config);
std::vector<Diagnosis> check_statsd(const daemon::Config& config, double listen_seconds);
std::vector<Diagnosis> check_proxy_logs(const daemon::Config& config);
std::vector<Diagnosis> check_plugin(const daemon::Config& config);

// Over the network. check_agents covers fio too.
std::vector<Diagnosis> check_recon(const std::vector<ExpectedRing>& rings);
std::vector<Diagnosis> check_replication_addresses(const std::vector<ExpectedRing>& rings);
std::vector<Diagnosis> check_agents(const daemon::Config& config,
                                    const std::vector<ExpectedRing>& rings);

}  // namespace bacos::setup
