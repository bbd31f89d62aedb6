#include "agent/node/copy_command.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <cstdlib>

#include "base/digest.h"
#include "base/error.h"
#include "base/scan.h"
#include "ring/formats/files.h"
#include "ring/formats/format.h"
#include "swift/conf/ring_id.h"

namespace bacos::agent {
namespace {

using RingKind = swift::RingId::Kind;

Path server_config(const MoverConfig& mover, RingKind kind, const std::string& disk) {
  constexpr std::string_view kDisk = "{disk}";
  std::string path = kind == RingKind::kObject      ? mover.object_config
                     : kind == RingKind::kContainer ? mover.container_config
                                                    : mover.account_config;
  if (const auto at = path.find(kDisk); at != std::string::npos)
    path.replace(at, kDisk.size(), disk);
  return path;
}

std::string program_for(const swift::RingId& ring, bool erasure_coded) {
  if (ring.kind != RingKind::kObject) return fmt::format("swift-{}-replicator", ring.name());
  return erasure_coded ? "swift-object-reconstructor" : "swift-object-replicator";
}

Path replicator_in(const Path& programs_dir) {
  const std::string name = program_for({}, false);
  const char* path = std::getenv("PATH");
  for (std::string_view rest = path != nullptr && programs_dir.empty() ? path : "";
       !rest.empty();) {
    Path program = Path(take_until(rest, ':')) / name;
    if (::eaccess(program.c_str(), X_OK) == 0) return program;
  }
  return programs_dir / name;
}

}  // namespace

const CopyCommands::KnownRing& CopyCommands::ring_for(const CopyRun& run, const std::string& md5) {
  const Path file = config_.swift_dir / (run.ring + ".ring.gz");
  KnownRing& known = rings_[run.ring];
  if (md5 == run.ring_md5 && known.md5 != md5) {
    const std::string bytes = ring::read_ring_bytes(file);
    const ring::Ring ring = ring::parse_ring(bytes, file.string());
    known = {md5_hex(bytes), ring.partition_count()};
    for (const std::optional<ring::Device>& device : ring.devices) {
      if (device) known.disks.insert(device->device);
    }
  }
  if (md5 != run.ring_md5 || known.md5 != md5 || md5.empty())
    throw Refusal(fmt::format("{} is not the ring that the copy is for", file.string()));
  return known;
}

// Swift reads an empty list as "everything", and splits its lists at commas.
std::vector<std::string> CopyCommands::command_for(const CopyRun& run, const std::string& md5) {
  const std::optional<swift::RingId> id = swift::ring_named(run.ring);
  if (!id) throw InputError(fmt::format("there is no ring named '{}'", run.ring));
  const KnownRing& ring = ring_for(run, md5);
  if (!ring.disks.contains(run.disk) || run.disk.find_first_of(", \t\n\r\f\v") != std::string::npos)
    throw InputError(fmt::format("{}.ring.gz has no usable disk '{}'", run.ring, run.disk));
  disks_.mounted_folder(run.disk);
  if (run.partitions.empty() || run.partitions.size() > CopyRun::kMostPartitions)
    throw InputError(fmt::format("a copy takes 1 to {} partitions", CopyRun::kMostPartitions));
  for (const std::uint32_t partition : run.partitions) {
    if (partition >= ring.partitions)
      throw InputError(fmt::format("{}.ring.gz has no partition {}", run.ring, partition));
  }
  const Path config = std::filesystem::absolute(server_config(config_.mover, id->kind, run.disk));
  if (::eaccess(config.c_str(), R_OK) != 0)
    throw InputError(fmt::format("{}: {}", config.string(), errno_text()));
  std::vector<std::string> command = {
      config_.mover.programs_dir / program_for(*id, run.erasure_coded), config, "--once",
      "--devices=" + run.disk, fmt::format("--partitions={}", fmt::join(run.partitions, ","))};
  if (id->kind == RingKind::kObject && !run.erasure_coded)
    command.push_back(fmt::format("--policies={}", id->policy));
  return command;
}

std::vector<AgentProblem> mover_problems(const AgentConfig& config, const AgentDisks& disks) {
  std::map<std::string, std::string> fixes;
  const auto require = [&](const Path& path, int mode, const char* verb, const char* fix) {
    if (::eaccess(path.c_str(), mode) != 0)
      fixes[fmt::format("its mover cannot {} {}: {}", verb, path.string(), errno_text())] = fix;
  };
  for (const DiskReport& disk : disks.reports()) {
    if (!disk.mounted) continue;
    require(replicator_in(config.mover.programs_dir), X_OK, "run",
            "there, set programs_dir under [mover] to the folder of Swift's programs");
    require(server_config(config.mover, RingKind::kObject, disk.name), R_OK, "read",
            "there, set object_config under [mover] to the file that Swift's replicator uses");
    const Path objects = config.devices_dir / disk.name / "objects";
    if (std::error_code unknown; std::filesystem::exists(objects, unknown)) {
      require(objects, W_OK, "write to",
              "there, run the agent as Swift's user, with the drop-in bacos-agent-mover.conf");
    }
  }
  std::vector<AgentProblem> problems;
  problems.reserve(fixes.size());
  for (const auto& [what, fix] : fixes) problems.push_back({what, fix});
  return problems;
}

}  // namespace bacos::agent
