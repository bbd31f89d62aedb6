#include <fmt/core.h>

#include "base/json.h"
#include "cli/core/command.h"
#include "cli/core/output.h"
#include "tests/simulation/simulation.h"

namespace bacos::simulation {
namespace {

int run_demo(const std::string& name, const cli::Output& output) {
  const Topology topology = name == "paper" ? paper_topology() : mixed_topology();
  Simulation sim(topology, simulated_config(topology));
  const double before = sim.traffic.requests_per_second();
  const auto proposal = [&] { return sim.snapshot()->policies.front().proposal; };
  try {
    if (!sim.run_until([&] { return proposal().has_value(); })) throw Error("nothing was proposed");
    sim.command({.verb = daemon::Verb::kApprove, .actor = "demo", .id = proposal()->proposal.id});
    if (!sim.run_until([&] { return sim.at_rest(); })) throw Error("the rollout did not end");
  } catch (const Violation& violation) {
    throw Error(violation.rule);
  }
  const double after = sim.traffic.requests_per_second();
  const std::size_t steps = sim.snapshot()->policies.front().rollouts.back().steps.size();
  cli::TextTable table({"SIMULATED", "requests/s", "response ms"});
  for (const auto& [label, rate] : {std::pair("before", before), std::pair("after", after)}) {
    table.add_row({label, fmt::format("{:.1f}", rate),
                   fmt::format("{:.0f}", 1000 * sim.traffic.clients.count / rate)});
  }
  output.result(
      {{"simulated", true}, {"steps", steps}, {"gain", after / before}},
      fmt::format("\n{}\nSimulated gain: {:.2f} times, in {} steps. Every simulated object is "
                  "on all its primaries.\n",
                  table.render(), after / before, steps));
  return cli::kExitOk;
}

void add_demo_command(cli::Command& root) {
  auto topology = std::make_shared<std::string>("mixed");
  cli::Command command =
      root.subcommand("demo", "Balance a simulated lab, from fio to the last step");
  command.option("--topology", *topology, "Which lab").one_of({"mixed", "paper"}).show_default();
  command.action([topology](const cli::Output& output) { return run_demo(*topology, output); });
}

const cli::Registration kDemoCommand(add_demo_command);

}  // namespace
}  // namespace bacos::simulation
