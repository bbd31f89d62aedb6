#include "tests/simulation/topology.h"

#include <fmt/core.h>

#include <cmath>

#include "ring/edit.h"
#include "ring/rebalance/rebalance.h"

namespace bacos::simulation {
namespace {

std::string server_address(int server) {
  return fmt::format("127.1.{}.{}", server / 250, server % 250 + 1);
}

}  // namespace

int number_of(const swift::RingId& ring) {
  return ring.policy_index().value_or(ring.kind == swift::RingId::Kind::kAccount ? kAccounts
                                                                                 : kContainers);
}

swift::RingId ring_numbered(int number) {
  if (number >= 0) return swift::RingId::of_policy(number);
  return {number == kAccounts ? swift::RingId::Kind::kAccount : swift::RingId::Kind::kContainer};
}

int port_of(int ring_number) {
  return 6200 - std::min(ring_number, 0);
}

std::vector<PolicySpec> Topology::rings() const {
  std::vector<PolicySpec> all = policies;
  for (const int number : {kAccounts, kContainers}) {
    if (has_databases) all.push_back({{.index = number}});
  }
  return all;
}

Topology paper_topology() {
  Topology topology;
  topology.disks = {{server_address(0), "d0", 1, 10, 15},  {server_address(0), "d1", 1, 20, 50},
                    {server_address(0), "d2", 1, 40, 100}, {server_address(1), "d0", 2, 40, 15},
                    {server_address(1), "d1", 2, 40, 15},  {server_address(1), "d2", 2, 40, 15}};
  topology.policies.front().replicas = 2;
  return topology;
}

Topology mixed_topology() {
  Topology topology;
  for (int server = 0; server < 3; ++server) {
    topology.disks.push_back({server_address(server), "slow", server + 1, 40, 12});
    topology.disks.push_back({server_address(server), "fast", server + 1, 20, 50});
  }
  return topology;
}

Topology generated_topology(int servers, int slow_per_server, int fast_per_server) {
  Topology topology;
  for (int server = 0; server < servers; ++server) {
    for (int slot = 0; slot < slow_per_server + fast_per_server; ++slot) {
      const bool slow = slot < slow_per_server;
      topology.disks.push_back({server_address(server), fmt::format("d{}", slot), server % 5 + 1,
                                slow ? 4000.0 : 2000.0, slow ? 120.0 : 500.0});
    }
  }
  topology.part_power =
      static_cast<int>(std::ceil(std::log2(6.0 * static_cast<double>(topology.disks.size()))));
  return topology;
}

PolicySpec erasure_coded_policy(int index) {
  return {{.index = index,
           .name = "coded",
           .erasure_coded = true,
           .data_fragments = 2,
           .parity_fragments = 2},
          4};
}

ring::Builder first_builder(const Topology& topology, const PolicySpec& policy,
                            double unix_seconds) {
  ring::Builder builder =
      ring::create_builder(topology.part_power, policy.replicas, topology.min_part_hours);
  builder.id = fmt::format("{:032x}", policy.storage.index + (policy.storage.index < 0 ? 1000 : 1));
  for (const DiskSpec& disk : topology.disks) {
    ring::add_device(builder, {.zone = disk.zone,
                               .ip = disk.host,
                               .port = port_of(policy.storage.index),
                               .device = disk.name,
                               .weight = disk.gigabytes,
                               .meta = disk.note});
  }
  ring::rebalance(builder, {.now_s = static_cast<std::int64_t>(unix_seconds)});
  ring::pretend_min_part_hours_passed(builder);
  return builder;
}

}  // namespace bacos::simulation
