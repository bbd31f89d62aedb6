#include <fmt/core.h>

#include <atomic>
#include <mutex>
#include <thread>

#include "base/json.h"
#include "base/log.h"
#include "cli/core/command.h"
#include "cli/core/output.h"
#include "tests/simulation/fault_trial.h"

namespace bacos::simulation {
namespace {

struct FaultOptions {
  std::uint64_t first_seed = 1;
  std::uint64_t seeds = 1000;
  bool without_arrival_gate = false;
};

std::vector<TrialResult> run_trials(const FaultOptions& options) {
  std::vector<TrialResult> results(options.seeds);
  std::atomic<std::size_t> next = 0;
  std::mutex progress_mutex;
  cli::ProgressBar progress("simulating");
  double done = 0;
  std::vector<std::jthread> workers;
  for (unsigned core = 0; core < std::max(1U, std::thread::hardware_concurrency()); ++core) {
    workers.emplace_back([&] {
      for (std::size_t at = 0; (at = next++) < results.size();) {
        results[at] = run_fault_trial(options.first_seed + at, options.without_arrival_gate);
        const std::lock_guard lock(progress_mutex);
        progress.update(++done, static_cast<double>(results.size()));
      }
    });
  }
  workers.clear();
  return results;
}

int report_trials(const FaultOptions& options, const cli::Output& output) {
  // One seed is a replay, and shows the daemon's log.
  if (options.seeds > 1) log::set_level(log::Level::kOff);
  std::map<std::string, std::int64_t> counts;
  std::map<std::uint64_t, std::string> failures;
  double hours = 0;
  std::uint64_t seed = options.first_seed;
  for (const TrialResult& result : run_trials(options)) {
    for (const auto& [name, count] : result.counts) counts[name] += count;
    if (!result.failure.empty()) failures[seed] = result.failure;
    hours += result.simulated_seconds / 3600;
    ++seed;
  }
  cli::TextTable table({"simulated event", "times"});
  for (const auto& [name, count] : counts) table.add_row({name, std::to_string(count)});
  std::string text = table.render();
  for (const auto& [failed_seed, rule] : failures)
    text += fmt::format("seed {}: {}\n", failed_seed, rule);
  text += fmt::format("{} of {} seeds broke a rule, in {:.0f} simulated hours.\n", failures.size(),
                      options.seeds, hours);
  output.result({{"events", counts}, {"failures", failures}, {"simulated_hours", hours}}, text);
  return failures.empty() ? cli::kExitOk : cli::kExitFinding;
}

void add_faults_command(cli::Command& root) {
  auto options = std::make_shared<FaultOptions>();
  cli::Command command = root.subcommand("faults", "Check the safety rules under seeded faults");
  command.option("--first-seed", options->first_seed, "Where to begin").show_default();
  command.option("--seeds", options->seeds, "How many to run").range(1, 1e6).show_default();
  command.flag("--without-arrival-gate", options->without_arrival_gate, "Show that it can fail");
  command.example("bacos-simulate faults --first-seed 42 --seeds 1");
  command.action([options](const cli::Output& output) { return report_trials(*options, output); });
}

const cli::Registration kFaultsCommand(add_faults_command);

}  // namespace
}  // namespace bacos::simulation
