// What `bacos-simulate serve` can do to its cluster, one trouble to a line.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "tests/simulation/simulation.h"

namespace bacos::simulation {

inline constexpr const char* kTroublesHelp =
    "'down ADDRESS', 'dead ADDRESS/DISK', 'ill ADDRESS/DISK', 'spare ADDRESS/DISK' (an empty disk "
    "is put in), 'hot PERCENT' (of the reads, on one partition), 'errors PERCENT', 'growth "
    "PERCENT' (of each disk, in a simulated hour), 'stuck' (no data moves) or 'clients COUNT'";

struct Troubles {
  std::vector<std::string> down_nodes;
  std::vector<daemon::DiskKey> dead_disks;
  std::vector<daemon::DiskKey> ill_disks;
  std::vector<daemon::DiskKey> spare_disks;
  bool is_replication_stuck = false;
  double hot_percent = 0;
  double error_percent = 0;
  double growth_percent_per_hour = 0;
  std::optional<double> clients;

  // Throws InputError, which quotes the line.
  void read_line(std::string_view line, const SimSwift& swift);
  // Heals what is not listed, but grown data and spare disks stay.
  void inflict(Simulation& sim, double seconds) const;
};

}  // namespace bacos::simulation
