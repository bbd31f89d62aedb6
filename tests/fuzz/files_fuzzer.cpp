// The text files that operators write or hand over.
#include <algorithm>
#include <cmath>
#include <fstream>

#include "agent/node/config.h"
#include "base/csv.h"
#include "base/json.h"
#include "base/settings.h"
#include "classifier/fio_report.h"
#include "daemon/state/config.h"
#include "experiments/evaluation_runs.h"
#include "experiments/replay_phases.h"
#include "planner/advice/headroom.h"
#include "planner/formats/matrix_file.h"
#include "planner/formats/profile_file.h"
#include "planner/formats/timings_file.h"
#include "planner/inventory/catalogue.h"
#include "planner/inventory/device_list.h"
#include "planner/model/availability.h"
#include "planner/plan/profile_plan.h"
#include "ring/naming.h"
#include "swift/conf/servers.h"
#include "swift/load/objects.h"
#include "swift/telemetry/proxy_log_file.h"
#include "swift/telemetry/proxy_log_profiler.h"
#include "tests/fuzz/fuzzing.h"

namespace bacos::fuzz {
namespace {

// Two levels down, so that a configuration's ".." is ours too.
Path saved_as(const char* name, std::string_view bytes) {
  static const TemporaryFolder kTop;
  const Path folder = kTop.path() / "swift";
  if (std::filesystem::create_directory(folder)) {
    std::ofstream(folder / "swift.conf") << "[swift-hash]\nswift_hash_path_suffix = s\n";
    std::ofstream(folder / "object.builder") << "never read";
  }
  std::ofstream(folder / name) << bytes;
  return folder / name;
}

// A configuration names files to read. Without a slash or an escape, they are in its own folder.
bool may_name_other_files(std::string_view text) {
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text.substr(at).starts_with("://")) {
      at += 2;
    } else if (text[at] == '/' || text[at] == '\\') {
      return true;
    }
  }
  return false;
}

ring::Ring two_disks() {
  ring::Ring ring;
  ring.part_power = 2;
  ring.devices = {ring::parse_device("r1z1-127.0.0.1:6200/sda"),
                  ring::parse_device("r1z2-[::1]:6200/sdb")};
  ring.devices[0]->id = 0;
  ring.devices[1]->id = 1;
  ring.table = {{0, 1, 0, 1}};
  return ring;
}

void fuzz_csv(std::string_view bytes) {
  const CsvTable table(bytes, "", {"iops"});
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    table.share(row, table.column("iops"), 100);
  }
}

void fuzz_devices(std::string_view bytes) {
  planner::Disks disks = planner::parse_device_list(bytes, "", two_disks()).disks;
  planner::assign_classes_from_gaps(disks);
}

void require_storable(const planner::Matrix& matrix) {
  planner::look_up(matrix, 10, 50);
  require_success([&] { planner::parse_matrix(planner::serialize_matrix(matrix), ""); });
}

void fuzz_day_profile(std::string_view bytes) {
  const planner::WorkloadProfile profile = planner::parse_profile(bytes, "", 0);
  planner::quietest_hours(profile, 3);
  for (const planner::WorkloadPhase& phase : profile.phases) {
    require(phase.requests >= 0 && phase.weight_share >= 0);
  }
  for (const double heat : planner::read_heat_of(profile, two_disks())) require(heat >= 0);
  require(experiments::choose_replay(profile, 0.9, 1).front().chosen);
}

void fuzz_timings(std::string_view bytes) {
  const planner::Pace pace(planner::parse_timings(bytes, ""), {});
  for (const bool receiving : {false, true}) {
    const double seconds = pace.step_seconds({100, 1e6, receiving});
    require(std::isfinite(seconds) && seconds > 0);
  }
}

void fuzz_evaluated_configurations(std::string_view text) {
  if (may_name_other_files(text)) return;
  experiments::load_configurations(saved_as("trial.toml", text));
}

// No input could guess the digest of the conditions, so it goes in front of each.
void fuzz_evaluation_runs(std::string_view rest) try {
  static const experiments::EvaluationDesign kDesign;
  static const std::string kStart = [] {
    const Path file = saved_as("runs.json", R"({"version":1,"conditions":"","runs":[]})");
    experiments::EvaluationRuns(file, kDesign, {}, false).save();
    const Json saved = parse_json(read_file(file, kMiB), "");
    return R"({"version":1,"conditions":)" + saved.at("conditions").dump() + ",";
  }();
  experiments::EvaluationRuns(saved_as("runs.json", kStart + std::string(rest)), kDesign, {}, false)
      .block({25, 80}, 1);
} catch (const Refusal&) {
  return;
}

void fuzz_daemon_config(std::string_view text) {
  if (may_name_other_files(text)) return;
  daemon::load_config(saved_as("bacos.toml", "cluster.swift_dir = '.'\n" + std::string(text)));
}

void fuzz_agent_config(std::string_view text) {
  if (may_name_other_files(text)) return;
  agent::load_agent_config(saved_as("agent.toml", "agent.swift_dir = '.'\n" + std::string(text)));
}

void fuzz_server_conf(std::string_view text) {
  swift::find_proxy_server_conf(saved_as("proxy-server.conf", text).parent_path());
  swift::find_object_server_conf(saved_as("object-server.conf", text).parent_path());
}

// The first line is the template.
void fuzz_proxy_log(std::string_view text) {
  const std::size_t end = std::min(text.find('\n'), text.size());
  const swift::ProxyLogParser parser(text.substr(0, end));
  if (const auto request = parser.parse(text.substr(std::min(end + 1, text.size())))) {
    request->object_name();
  }
}

void fuzz_log_file(std::string_view bytes) {
  swift::LogProfiler profiler({.rings = {{0, {two_disks()}}}});
  swift::read_log_file(saved_as("proxy.log", bytes),
                       [&](std::string_view line) { profiler.add_line(line); });
  profiler.profile();
}

using Bytes = std::string_view;

const Parsers kParsers = {
    {'a', fuzz_agent_config},
    {'c', fuzz_csv},
    {'d', fuzz_devices},
    {'D', fuzz_timings},
    {'e', fuzz_evaluated_configurations},
    {'E', fuzz_evaluation_runs},
    {'f', [](Bytes bytes) { classifier::parse_fio_report(bytes, ""); }},
    {'g', [](Bytes bytes) { planner::parse_history(bytes, ""); }},
    {'h', [](Bytes bytes) { planner::parse_catalogue(bytes, ""); }},
    {'i', [](Bytes bytes) { swift::parse_swift_conf(bytes, ""); }},
    {'I', fuzz_server_conf},
    {'l', fuzz_proxy_log},
    {'L', fuzz_log_file},
    {'m', [](Bytes bytes) { require_storable(planner::parse_matrix(bytes, "")); }},
    {'o', [](Bytes bytes) { std::ignore = swift::read_record(saved_as("record.jsonl", bytes)); }},
    {'p', fuzz_day_profile},
    {'r',
     [](Bytes bytes) { require_storable(planner::build_matrix(planner::parse_rows(bytes, ""))); }},
    {'t', fuzz_daemon_config},
    {'T', [](Bytes bytes) { Settings::parse(bytes, "any.toml").reject_unknown_keys(); }},
    {'u', [](Bytes bytes) { planner::parse_failure_times(bytes, "", {}); }}};

}  // namespace
}  // namespace bacos::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  return bacos::fuzz::run_one(bacos::fuzz::kParsers, data, size);
}
