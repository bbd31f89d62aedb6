#include "tests/simulation/sim_cluster_file.h"

#include <fmt/core.h>

namespace bacos::simulation {

std::string SimClusterFile::text() const {
  std::string yaml = "version: 1\nrings:\n";
  for (const PolicySpec& ring : topology.rings()) {
    yaml +=
        fmt::format("  {}: {{part_power: {}, replicas: {}, min_part_hours: {}{}}}\n",
                    ring_numbered(ring.storage.index).name(), topology.part_power, ring.replicas,
                    topology.min_part_hours, ring.storage.index < 0 ? "" : object_options);
  }
  yaml += "servers:\n";
  for (const DiskSpec& disk : topology.disks) {
    const auto state = states.find({disk.host, disk.name});
    yaml += fmt::format("  - {{address: {}, zone: {}, weight: {}, state: {}", disk.host, disk.zone,
                        disk.gigabytes, state == states.end() ? "active" : state->second);
    for (const PolicySpec& ring : topology.rings())
      yaml +=
          fmt::format(", {}: {{disks: [{}]}}", ring_numbered(ring.storage.index).name(), disk.name);
    yaml += "}\n";
  }
  return yaml;
}

daemon::Command SimClusterFile::command(daemon::Verb verb) const {
  return {.verb = verb, .file = daemon::cluster_file_blob("cluster.yaml", text())};
}

}  // namespace bacos::simulation
