#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <memory>
#include <set>

#include "api/documents/profile_document.h"
#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "base/units.h"
#include "cli/advise/profile_text.h"
#include "cli/core/answer_options.h"
#include "cli/core/output.h"
#include "ring/formats/files.h"
#include "swift/conf/swift_conf.h"
#include "swift/telemetry/proxy_log_file.h"
#include "swift/telemetry/proxy_log_profiler.h"

namespace bacos::cli {
namespace {

struct ProfileArguments {
  std::vector<Path> logs;
  std::optional<Path> swift_dir;
  std::optional<Path> out;
  int top = 10;
  swift::ProfilerOptions options;
  AnswerOptions answer;
};

void add_rings_to_profile(const Path& swift_dir, swift::ProfilerOptions& options) {
  const swift::SwiftConf conf = swift::load_swift_conf(swift_dir / "swift.conf");
  options.secrets = {conf.hash_prefix, conf.hash_suffix};
  options.default_policy = conf.default_policy().index;
  for (const swift::StoragePolicy& policy : conf.policies) {
    if (options.only_policy.value_or(policy.index) != policy.index) continue;
    options.rings[policy.index] = {ring::load_ring(swift_dir / (policy.ring_name() + ".ring.gz")),
                                   policy.data_fragments};
  }
}

// Patterns such as "proxy.log proxy.log*" name a file twice.
std::vector<Path> distinct_logs(const ProfileArguments& arguments) {
  std::set<Path> listed;
  std::vector<Path> logs;
  for (const Path& log : arguments.logs) {
    std::error_code ignored;
    const Path real = std::filesystem::canonical(log, ignored);
    if (listed.insert(real.empty() ? log : real).second) logs.push_back(log);
    if (arguments.out && std::filesystem::equivalent(log, *arguments.out, ignored)) {
      throw InputError(fmt::format("--out would replace the log {}", log.string()));
    }
  }
  return logs;
}

// Unlike the proxy's other messages, and the lines of the storage servers, which quote the method.
bool looks_like_access_line(std::string_view line) {
  return std::ranges::any_of(
             std::array{" GET /", " PUT /", " HEAD /", " DELETE /", " POST /"},
             [&](const char* start) { return line.find(start) != std::string_view::npos; }) &&
         line.find("Trying to") == std::string_view::npos &&
         line.find("ERROR") == std::string_view::npos;
}

// Returns whether it was read to its end.
bool profile_one_log(const Path& log, swift::LogProfiler& profiler,
                     std::vector<std::string>& warnings) {
  const classifier::TrafficTotals before = profiler.totals();
  std::uint64_t lost_requests = 0;
  std::uint64_t first_lost_line = 0;
  const std::string problem = swift::read_log_file(log, [&](std::string_view line) {
    const std::uint64_t unreadable = profiler.totals().unreadable_lines;
    profiler.add_line(line);
    if (profiler.totals().unreadable_lines == unreadable || !looks_like_access_line(line)) return;
    if (lost_requests++ == 0) first_lost_line = profiler.totals().lines - before.lines;
  });
  const std::uint64_t lines = profiler.totals().lines - before.lines;
  if (!problem.empty())
    warnings.push_back(fmt::format("{}; only its first {} lines count", problem, lines));
  if (lines == 0) {
    warnings.push_back(log.string() + ": it is empty");
  } else if (lines == profiler.totals().unreadable_lines - before.unreadable_lines) {
    warnings.push_back(log.string() +
                       ": no line fits; give the proxy's log_msg_template as --template");
  } else if (lost_requests > 0) {
    warnings.push_back(fmt::format(
        "{}: left out {} that may be cut short or follow another template, the first near line {}",
        log.string(), counted(lost_requests, "request line"), first_lost_line));
  }
  return problem.empty();
}

void show_profile(const Json& document, const ProfileArguments& arguments, const Output& output) {
  if (arguments.out) write_file_atomically(*arguments.out, dump_json(document, 2) + "\n");
  arguments.answer.warn_and_report("profile", "What is my workload?", document);
  output.result(document,
                profile_text(document, arguments.top) + "\n" + assumptions_text(document));
}

int profile_logs(const Output& output, const ProfileArguments& arguments) {
  if (arguments.logs.empty()) throw InputError("give the logs, or --live");
  arguments.answer.report.check();
  swift::ProfilerOptions options = arguments.options;
  if (arguments.swift_dir) add_rings_to_profile(*arguments.swift_dir, options);
  swift::LogProfiler profiler(std::move(options));
  bool complete = true;
  std::vector<std::string> warnings;
  for (const Path& log : distinct_logs(arguments))
    complete &= profile_one_log(log, profiler, warnings);
  const classifier::TrafficTotals& totals = profiler.totals();
  if (totals.policies.empty()) {
    print_warnings(warnings);
    throw InputError(
        fmt::format("no client's request for an object in {} lines, {} of them unreadable",
                    totals.lines, totals.unreadable_lines));
  }
  classifier::Profile profile = profiler.profile();
  profile.warnings = std::move(warnings);
  show_profile(api::profile_document(profile), arguments, output);
  return complete ? kExitOk : kExitFinding;
}

void add_profile_commands(Command& root) {
  auto given = std::make_shared<ProfileArguments>();
  Command profile = root.subcommand("profile", "Describe the workload in Swift's proxy logs");
  profile.option("LOGS", given->logs, "Plain or gzipped, in any order; - is standard input");
  profile
      .option("--swift-dir", given->swift_dir,
              "swift.conf and the rings, for hot partitions and disks")
      .value_name("DIR");
  profile.option("--template", given->options.log_template, "The proxy's own log_msg_template")
      .value_name("TEXT");
  profile.option("--policy", given->options.only_policy, "Only this storage policy")
      .value_name("INDEX");
  profile.option("--window-seconds", given->options.window_seconds, "The shortest phase")
      .range(1, kDaySeconds)
      .show_default();
  profile.option("--top", given->top, "How many hot items to print").range(1, 100).show_default();
  profile.option("--out", given->out, "Also save the profile as JSON").value_name("FILE");
  given->answer.add_to(profile);
  profile.example("bacos profile /var/log/swift/proxy.log* --swift-dir /etc/swift");
  profile.example("journalctl -u swift-proxy | bacos profile - --out profile.json");
  profile.example("bacos profile --live --html workload.html");
  profile.action([given, profile](const Output& output) {
    if (!given->answer.live) return profile_logs(output, *given);
    require_only_options(profile, {"--policy", "--top", "--out"});
    show_profile(given->answer.ask(Query("/v1/profile").add("policy", given->options.only_policy)),
                 *given, output);
    return kExitOk;
  });
}

const Registration kProfileCommands(add_profile_commands);

}  // namespace
}  // namespace bacos::cli
