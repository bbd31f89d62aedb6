#include "planner/model/availability.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "base/csv.h"
#include "base/stop.h"
#include "base/text.h"
#include "planner/rules/safety.h"

namespace bacos::planner {
namespace {

struct DownChances {
  double proxy = 0;
  double server = 0;
  double disk = 0;
};

DownChances down_chances(const FailureTimes& times) {
  DownChances down;
  for (const Part& part : times) {
    const double chance = part.mttr_hours / (part.mttf_hours + part.mttr_hours);
    if (part.name == "proxy") {
      down.proxy = chance;
    } else if (part.name == "disk") {
      down.disk = chance;
    } else {
      down.server = either_down(down.server, chance);
    }
  }
  return down;
}

// `stacks` holds the replicas on each server.
double too_few_up(const std::vector<int>& stacks, int needed, const DownChances& down) {
  // By n below `needed`: the chance that exactly n replicas are up so far.
  std::vector<double> up(needed);
  up[0] = 1;
  for (const int stack : stacks) {
    std::vector<double> running = up;
    for (int disk = 0; disk < stack; ++disk) {
      for (int count = needed - 1; count >= 0; --count) {
        running[count] =
            running[count] * down.disk + (count > 0 ? running[count - 1] * (1 - down.disk) : 0);
      }
    }
    for (int count = 0; count < needed; ++count) {
      up[count] = up[count] * down.server + running[count] * (1 - down.server);
    }
  }
  return std::accumulate(up.begin(), up.end(), 0.0);
}

}  // namespace

FailureTimes stock_failure_times(DiskKind disk) {
  return {{"proxy", 788.4, 1},
          {"network card", 100'000, 0.25},
          {"disk controller", 300'000, 9},
          {"motherboard", 5'000'000, 0.083},
          {"power supply", 50'000, 46},
          {"CPU", 10'000, 2},
          {"memory", 4'000'000, 8},
          {"disk", disk == DiskKind::kSsd ? 500'000.0 : 1'400'000.0, 5}};
}

FailureTimes parse_failure_times(std::string_view bytes, const std::string& source,
                                 FailureTimes times, std::vector<std::string>* warnings) {
  const CsvTable table = CsvTable::with_columns(
      bytes, source,
      {{"part|name|component", true}, {"mttf_hours|mtbf_hours", true, 10}, {"mttr_hours", true}});
  if (warnings != nullptr) *warnings = table.warnings();
  if (table.row_count() == 0) throw InputError(source + ": there is no row under the header");
  std::vector<std::string> names;
  for (const Part& part : times) names.push_back(part.name);
  std::set<std::string> listed;
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    const std::string& name = table.text(row, table.column("part"));
    const auto part = std::ranges::find(times, heading_key(name),
                                        [](const Part& known) { return heading_key(known.name); });
    if (part == times.end()) {
      throw table.error(row, fmt::format("\"{}\" is not one of {}", name, join(names, ", ")));
    }
    if (!listed.insert(part->name).second) throw table.error(row, name + " is listed twice");
    part->mttf_hours = table.number(row, table.column("mttf_hours"));
    part->mttr_hours = table.number(row, table.column("mttr_hours"));
    if (part->mttf_hours <= 0 || part->mttr_hours < 0) {
      throw table.error(row, "mttf_hours must be above 0, and mttr_hours 0 or more");
    }
  }
  return times;
}

double proxy_unavailability(int proxies, const FailureTimes& times) {
  return std::pow(down_chances(times).proxy, proxies);
}

double node_unavailability(int nodes, int needed, const FailureTimes& times) {
  return too_few_up(std::vector<int>(nodes, 1), needed, down_chances(times));
}

double storage_unavailability(const ring::Ring& ring, int needed, const FailureTimes& times,
                              const std::stop_token& stop) {
  const ring::Domains domains(ring.devices);
  std::map<std::vector<int>, double> partitions_by_stacks;
  std::vector<ring::TierId> servers;
  std::vector<int> stacks;
  for (ring::Partition partition = 0; partition < ring.partition_count(); ++partition) {
    throw_if_stopped(stop);
    servers.clear();
    for (const DeviceId id : Replicas(ring.table, partition)) {
      servers.push_back(domains.tier_of(id, ring::kServer));
    }
    std::ranges::sort(servers);
    stacks.clear();
    for (std::size_t at = 0; at < servers.size(); ++at) {
      if (at == 0 || servers[at] != servers[at - 1]) stacks.push_back(0);
      ++stacks.back();
    }
    std::ranges::sort(stacks);
    ++partitions_by_stacks[stacks];
  }
  double sum = 0;
  for (const auto& [shape, partitions] : partitions_by_stacks) {
    sum += partitions * too_few_up(shape, needed, down_chances(times));
  }
  return sum / static_cast<double>(ring.partition_count());
}

int write_quorum(const ring::Ring& ring, const Policy& policy) {
  const auto replicas = static_cast<int>(ring.replicas);
  return policy.erasure_coded() ? std::min(replicas, policy.data_fragments + 1)
                                : (replicas + 1) / 2;
}

std::vector<PartEffect> rank_parts(
    const FailureTimes& times, const std::function<double(const FailureTimes&)>& unavailability) {
  const double as_it_is = unavailability(times);
  std::vector<PartEffect> effects;
  for (std::size_t index = 0; index < times.size(); ++index) {
    FailureTimes perfect = times;
    perfect[index].mttr_hours = 0;
    effects.push_back({times[index].name, (as_it_is - unavailability(perfect)) * kHoursPerYear});
  }
  std::ranges::stable_sort(effects, std::greater<>(), &PartEffect::downtime_hours);
  return effects;
}

}  // namespace bacos::planner
