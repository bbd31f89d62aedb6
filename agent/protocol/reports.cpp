#include "agent/protocol/reports.h"

#include <algorithm>

#include "base/json.h"

namespace bacos::agent {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(RingReport, name, md5, version, fault)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(IoCounters, reads, writes, read_bytes, write_bytes, read_ms,
                                   write_ms, busy_ms, in_flight)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(ProbeCounters, count, failures, total_seconds, last_seconds,
                                   pending_seconds)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(DiskReport, name, mounted, size_bytes, used_bytes,
                                   available_bytes, io, probe)
// The first is also what an unknown name reads as.
NLOHMANN_JSON_SERIALIZE_ENUM(FioJob::State, {{FioJob::State::kFailed, "failed"},
                                             {FioJob::State::kQueued, "queued"},
                                             {FioJob::State::kRunning, "running"},
                                             {FioJob::State::kDone, "done"}})

namespace {

std::optional<double> probe_seconds_between(const DiskReport& earlier, const DiskReport& later) {
  if (!later.probe) return std::nullopt;
  const ProbeCounters before = earlier.probe.value_or(ProbeCounters{});
  const ProbeCounters& after = *later.probe;
  if (after.count <= before.count) {
    // One that has only just begun says nothing yet.
    const bool telling = after.pending_seconds > after.last_seconds;
    return telling ? std::optional(after.pending_seconds) : std::nullopt;
  }
  const auto probes = static_cast<double>(after.count - before.count);
  return std::max((after.total_seconds - before.total_seconds) / probes, after.pending_seconds);
}

}  // namespace

const RingReport* AgentStatus::find_ring(std::string_view name) const {
  const auto found = std::ranges::find(rings, name, &RingReport::name);
  return found == rings.end() ? nullptr : &*found;
}

const DiskReport* AgentStatus::find_disk(std::string_view name) const {
  const auto found = std::ranges::find(disks, name, &DiskReport::name);
  return found == disks.end() ? nullptr : &*found;
}

std::optional<DiskActivity> disk_activity(const AgentStatus& earlier, const AgentStatus& later,
                                          std::string_view disk) {
  const DiskReport* before = earlier.find_disk(disk);
  const DiskReport* after = later.find_disk(disk);
  const double seconds = later.uptime_seconds - earlier.uptime_seconds;
  if (before == nullptr || after == nullptr || !before->io || !after->io || seconds <= 0 ||
      earlier.run_id != later.run_id) {
    return std::nullopt;
  }
  const IoCounters& from = *before->io;
  const IoCounters& to = *after->io;
  if (to.reads < from.reads || to.writes < from.writes || to.busy_ms < from.busy_ms) {
    return std::nullopt;
  }
  return DiskActivity{
      .read_iops = static_cast<double>(to.reads - from.reads) / seconds,
      .write_iops = static_cast<double>(to.writes - from.writes) / seconds,
      .probe_seconds = probe_seconds_between(*before, *after),
      .busy_share = static_cast<double>(to.busy_ms - from.busy_ms) / 1000 / seconds};
}

void to_json(Json& document, const AgentStatus& status) {
  document = {{"run_id", status.run_id}, {"uptime_seconds", status.uptime_seconds},
              {"fence", status.fence},   {"mount_check", status.mount_check},
              {"rings", status.rings},   {"read_weights_md5", status.read_weights_md5},
              {"disks", status.disks}};
}

void from_json(const Json& document, AgentStatus& status) {
  document.at("run_id").get_to(status.run_id);
  document.at("uptime_seconds").get_to(status.uptime_seconds);
  document.at("fence").get_to(status.fence);
  document.at("rings").get_to(status.rings);
  document.at("read_weights_md5").get_to(status.read_weights_md5);
  document.at("disks").get_to(status.disks);
  status.mount_check = document.value("mount_check", true);
}

void to_json(Json& document, const AgentChecks& checks) {
  document = {{"fio_version", checks.fio_version}, {"problems", checks.problems}};
}

void from_json(const Json& document, AgentChecks& checks) {
  document.at("fio_version").get_to(checks.fio_version);
  document.at("problems").get_to(checks.problems);
}

void to_json(Json& document, const AgentProblem& problem) {
  document = {{"what", problem.what}, {"fix", problem.fix}};
}

void from_json(const Json& document, AgentProblem& problem) {
  document.at("what").get_to(problem.what);
  document.at("fix").get_to(problem.fix);
}

void to_json(Json& document, const FioJob& job) {
  document = {{"id", job.id},
              {"disk", job.disk},
              {"state", job.state},
              {"measurement", job.measurement},
              {"error", job.error}};
}

void from_json(const Json& document, FioJob& job) {
  document.at("id").get_to(job.id);
  document.at("disk").get_to(job.disk);
  document.at("state").get_to(job.state);
  job.measurement = document.at("measurement").get<std::optional<classifier::Measurement>>();
  document.at("error").get_to(job.error);
}

}  // namespace bacos::agent
