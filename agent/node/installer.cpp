#include "agent/node/installer.h"

#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/digest.h"
#include "base/json.h"
#include "base/log.h"
#include "ring/formats/format.h"

namespace bacos::agent {
namespace {

constexpr int kAgentStateFormat = 1;
constexpr std::string_view kRingFileSuffix = ".ring.gz";
constexpr std::string_view kInstalledWeightsName = "read-weights.json";

bool is_whole_number(std::string_view text) {
  return !text.empty() && text.size() <= 9 &&
         text.find_first_not_of("0123456789") == std::string_view::npos;
}

bool is_ring_name(std::string_view name) {
  return name == "account" || name == "container" || name == "object" ||
         (name.starts_with("object-") && is_whole_number(name.substr(7)));
}

std::string ring_file_name(const std::string& name) {
  return name + std::string(kRingFileSuffix);
}

Path agent_lock_file(const Path& state_dir) {
  std::error_code failure;
  std::filesystem::create_directories(state_dir, failure);
  if (failure)
    throw Error(fmt::format("{}: cannot create: {}", state_dir.string(), failure.message()));
  return state_dir / "agent.lock";
}

// Covers what decides where data lives. It is stored, so it must not depend on a compressor.
std::string ring_content_digest(const ring::Ring& ring) {
  std::string content =
      fmt::format("{} {} {}\n", ring.version, ring.part_power, ring.next_part_power.value_or(-1));
  for (const auto& device : ring.devices) {
    if (!device) continue;
    content += fmt::format("{} {} {} {} {} {} {} {}\n", device->id, device->region, device->zone,
                           device->ip, device->port, device->replication_ip,
                           device->replication_port, device->device);
  }
  for (const ring::Row& row : ring.table) {
    content += sha256_hex(
        {reinterpret_cast<const char*>(row.data()), row.size() * sizeof(ring::DeviceId)});
  }
  return sha256_hex(content);
}

}  // namespace

void check_read_weights(std::string_view bytes, const std::string& source) {
  const Json document = parse_json(bytes, source);
  const auto require = [&](bool holds, std::string_view rule) {
    if (!holds) throw InputError(fmt::format("{}: {}", source, rule));
  };
  require(document.contains("policies") && document["policies"].is_object(),
          "\"policies\" must be an object");
  require(document.value("version", Json(1)) == 1, "the version must be 1");
  for (const auto& [policy, devices] : document["policies"].items()) {
    require(is_whole_number(policy) && devices.is_object(),
            "each policy must be an index with an object");
    for (const auto& [device, weight] : devices.items()) {
      require(is_whole_number(device) && weight.is_number() && weight >= 0 && weight < 1e300,
              "each device must be an id with a weight of 0 or more");
    }
  }
}

AgentInstaller::AgentInstaller(Path swift_dir, const Path& state_dir)
    : swift_dir_(std::move(swift_dir)),
      state_file_(state_dir / "agent-state.json"),
      state_lock_(agent_lock_file(state_dir), std::chrono::seconds(1)) {
  if (std::filesystem::exists(state_file_)) load_state();
}

void AgentInstaller::load_state() {
  const std::string bytes = read_file(state_file_, kMiB);
  try {
    const Json document = parse_json(bytes, "its content");
    if (document.at("version") != kAgentStateFormat) throw InputError("its version is unknown");
    document.at("fence").get_to(state_.fence);
    for (const auto& [name, ring] : document.at("rings").items()) {
      state_.rings[name] = {ring.at("version"), ring.at("content_digest")};
    }
  } catch (const std::exception& error) {
    throw InputError(fmt::format(
        "{} is damaged ({}); make sure that only the leading daemon runs, then move it aside",
        state_file_.string(), error.what()));
  }
}

std::string AgentInstaller::serialize(const State& state) {
  Json rings = Json::object();
  for (const auto& [name, ring] : state.rings) {
    rings[name] = {{"version", ring.version}, {"content_digest", ring.content_digest}};
  }
  return dump_json({{"version", kAgentStateFormat}, {"fence", state.fence}, {"rings", rings}}, 2) +
         "\n";
}

std::uint64_t AgentInstaller::fence() const {
  const std::scoped_lock lock(mutex_);
  return state_.fence;
}

void AgentInstaller::raise_fence(std::uint64_t fence) {
  const std::scoped_lock lock(mutex_);
  pass_fence(fence);
}

void AgentInstaller::pass_fence(std::uint64_t fence) {
  if (fence < state_.fence) {
    throw Fenced(fmt::format("the fencing number {} is below {}: another daemon has taken over",
                             fence, state_.fence));
  }
  if (fence == state_.fence && !fence_unsaved_) return;
  // Even with a full disk, the former leader is shut out for as long as this process lives.
  state_.fence = fence;
  fence_unsaved_ = true;
  write_file_atomically(state_file_, serialize(state_));
  fence_unsaved_ = false;
}

AgentInstaller::RingFacts AgentInstaller::facts_of(const std::string& name,
                                                   std::string_view bytes) {
  const ring::Ring ring = ring::parse_ring(bytes, ring_file_name(name));
  return {.md5 = md5_hex(bytes),
          .version = ring.version,
          .content_digest = ring_content_digest(ring),
          .replicas = ring.replicas,
          .part_power = ring.part_power,
          .next_part_power = ring.next_part_power.value_or(ring.part_power)};
}

const AgentInstaller::RingFacts& AgentInstaller::inspect(const std::string& name) {
  const Path file = swift_dir_ / ring_file_name(name);
  InspectedRing& known = inspected_[name];
  struct stat status {};
  if (::stat(file.c_str(), &status) != 0) {
    known = {.facts = {.fault = fmt::format("{} is missing: {}", file.string(), errno_text())}};
    return known.facts;
  }
  const std::array<std::int64_t, 4> identity = {static_cast<std::int64_t>(status.st_ino),
                                                status.st_size, status.st_ctim.tv_sec,
                                                status.st_ctim.tv_nsec};
  if (identity == known.file_identity) return known.facts;
  std::string bytes;
  try {
    bytes = read_file(file, kMaxRingFileBytes);
    known = {identity, facts_of(name, bytes)};
  } catch (const Error& error) {
    // A file that could not be read is tried again next time.
    known = {bytes.empty() ? decltype(identity){} : identity,
             {.md5 = md5_hex(bytes), .fault = error.what()}};
  }
  return known.facts;
}

void AgentInstaller::require_newer(const std::string& name, const RingFacts& offered) {
  const auto require_after = [&](std::int64_t version, const std::string& content_digest) {
    if (offered.version > version || offered.content_digest == content_digest) return;
    throw Refusal(
        fmt::format("{}: version {} is not newer than version {}, which this node has had",
                    ring_file_name(name), offered.version, version));
  };
  const RingFacts& present = inspect(name);
  if (const auto had = state_.rings.find(name); had != state_.rings.end()) {
    require_after(had->second.version, had->second.content_digest);
    // A repair. Unless the ring on disk is newer, it is the damaged one.
    if (offered.version == had->second.version && present.version <= offered.version) return;
  }
  if (!present.fault.empty()) return;
  require_after(present.version, present.content_digest);
  // The file format cannot tell a cut in the last row from a fractional replica count.
  if (offered.replicas < present.replicas && offered.replicas != std::floor(offered.replicas)) {
    throw Refusal(fmt::format(
        "{}: {} replicas in place of {} looks truncated; if it is meant, copy this ring by hand",
        ring_file_name(name), offered.replicas, present.replicas));
  }
  if (offered.part_power != present.part_power && offered.part_power != present.next_part_power) {
    throw Refusal(fmt::format("{}: a partition power of {} in place of {} would hide every object",
                              ring_file_name(name), offered.part_power, present.part_power));
  }
}

std::string AgentInstaller::install_ring(const std::string& name, std::string_view bytes,
                                         std::uint64_t fence) {
  if (!is_ring_name(name)) {
    throw InputError("a ring is named account, container, object or object-N");
  }
  const RingFacts offered = facts_of(name, bytes);
  const std::scoped_lock lock(mutex_);
  pass_fence(fence);
  require_newer(name, offered);
  State next = state_;
  next.rings[name] = {offered.version, offered.content_digest};
  StagedFile record(state_file_, serialize(next));
  // Rewriting the same bytes would make Swift reload, and abort its replication pass.
  if (inspect(name).md5 != offered.md5) {
    write_file_atomically(swift_dir_ / ring_file_name(name), bytes);
    log::info("installed {} version {} (md5 {}, fence {})", ring_file_name(name), offered.version,
              offered.md5, fence);
  }
  state_ = std::move(next);
  record.commit();
  return offered.md5;
}

std::string AgentInstaller::install_read_weights(std::string_view bytes, std::uint64_t fence) {
  check_read_weights(bytes, std::string(kInstalledWeightsName));
  std::string md5 = md5_hex(bytes);
  const std::scoped_lock lock(mutex_);
  pass_fence(fence);
  if (md5 != read_weights_md5()) write_file_atomically(swift_dir_ / kInstalledWeightsName, bytes);
  return md5;
}

std::vector<RingReport> AgentInstaller::rings() {
  std::set<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(swift_dir_)) {
    const std::string file = entry.path().filename();
    const std::string name = file.substr(0, file.find('.'));
    if (is_ring_name(name) && file == ring_file_name(name)) names.insert(name);
  }
  const std::scoped_lock lock(mutex_);
  for (const auto& [name, ring] : state_.rings) names.insert(name);
  std::vector<RingReport> reports;
  for (const std::string& name : names) {
    const RingFacts& facts = inspect(name);
    RingReport& report =
        reports.emplace_back(RingReport{name, facts.md5, std::nullopt, facts.fault});
    if (facts.version > 0) report.version = facts.version;
    const auto had = state_.rings.find(name);
    if (!facts.fault.empty() || had == state_.rings.end()) continue;
    const InstalledRing& installed = had->second;
    if (facts.version < installed.version) {
      report.fault = fmt::format("{} is old: version {} has replaced version {}",
                                 ring_file_name(name), facts.version, installed.version);
    } else if (facts.version == installed.version &&
               facts.content_digest != installed.content_digest) {
      report.fault = fmt::format("{} was truncated or changed after version {} was installed",
                                 ring_file_name(name), facts.version);
    }
  }
  return reports;
}

std::string AgentInstaller::read_weights_md5() const {
  try {
    return md5_hex(read_file(swift_dir_ / kInstalledWeightsName, kMaxReadWeightsBytes));
  } catch (const InputError&) {
    return {};
  }
}

}  // namespace bacos::agent
