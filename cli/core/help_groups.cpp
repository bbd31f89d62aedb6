#include "cli/core/help_groups.h"

#include <array>

#include "base/text.h"

namespace bacos::cli {
namespace {

struct HelpGroup {
  std::string_view heading;
  std::string_view commands;
};

constexpr auto kHelpGroups = std::to_array<HelpGroup>({
    {"Set up and run", "init doctor daemon agent classify"},
    {"See what is going on",
     "status alerts top devices nodes classes workload partitions history health"},
    {"Change the hardware", "cluster replace drain evacuate join release"},
    {"Balance the load", "propose proposals approve reject rebalance weights"},
    {"Follow and control a rollout", "rollouts pause resume cancel rollback accept timings job"},
    {"Plan and ask, also without a daemon", "plan advise profile ring matrix"},
    {"Experiment on a staging cluster", "load train evaluate replay"},
    {"For scripts and shells", "metrics openapi whoami manual completion"},
});

}  // namespace

HelpPlace help_place_of(std::string_view command) {
  std::size_t rank = 0;
  for (const HelpGroup& group : kHelpGroups) {
    for (const std::string_view name : split(group.commands, ' ')) {
      if (name == command) return {std::string(group.heading), rank};
      ++rank;
    }
  }
  return {"Other commands", rank};
}

}  // namespace bacos::cli
