#include "setup/doctor.h"

#include "setup/doctor_checks.h"

namespace bacos::setup {

std::vector<Diagnosis> diagnose(const daemon::Config& config, double listen_seconds) {
  std::vector<ExpectedRing> rings;
  std::vector<Diagnosis> all = check_rings(config, rings);
  const auto add = [&all](const std::vector<Diagnosis>& more) {
    all.insert(all.end(), more.begin(), more.end());
  };
  add(check_permissions(config));
  if (!rings.empty()) {
    add(check_recon(rings));
    add(check_replication_addresses(rings));
    add(check_agents(config, rings));
  }
  add(check_statsd(config, listen_seconds));
  add(check_proxy_logs(config));
  add(check_plugin(config));
  return all;
}

}  // namespace bacos::setup
