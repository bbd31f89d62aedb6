#include "classifier/fio.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/magic.h>
#include <sys/prctl.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <memory>
#include <random>

#include "base/error.h"
#include "base/json.h"
#include "base/process/process.h"
#include "base/text.h"
#include "classifier/block_device.h"
#include "classifier/fio_report.h"

namespace bacos::classifier {
namespace {

constexpr std::int64_t kMaxScratchMib = std::int64_t{1024} * 1024;
constexpr double kLeastFioSeconds = 0.1;
constexpr double kMostFioSeconds = 3600;
constexpr int kMaxQueueDepth = 256;
constexpr std::int64_t kMostScratchFiles = 16;
constexpr std::int64_t kLeastScratchFileMib = 32;
constexpr int kShortTestsPerLong = 3;

struct alignas(4096) ScratchBlock {
  std::array<std::uint64_t, kMiB / sizeof(std::uint64_t)> words;
};

bool is_in_memory(const Path& folder) {
  struct statfs status {};
  return ::statfs(folder.c_str(), &status) == 0 &&
         (status.f_type == TMPFS_MAGIC || status.f_type == RAMFS_MAGIC);
}

void require_scratch_space(const Path& folder, const FioOptions& options) {
  const std::filesystem::space_info space = std::filesystem::space(folder);
  // Swift refuses writes once only 1% is free (its fallocate_reserve).
  const std::uintmax_t needed = options.size_mib * kMiB + space.capacity / 50;
  if (space.available < needed) {
    throw Refusal(fmt::format("{}: {} are free, but the scratch file and a 2% reserve need {}",
                              folder.string(), format_bytes(static_cast<double>(space.available)),
                              format_bytes(static_cast<double>(needed))));
  }
}

// Every block is written, because a file system answers reads of unwritten ones by itself.
FileDescriptor lay_out_scratch_file(const Path& folder, std::int64_t size_mib,
                                    const std::stop_token& stop) {
  const auto failure = [&](std::string_view action) {
    return Error(fmt::format("{}: cannot {}: {}", folder.string(), action, errno_text()));
  };
  std::string own_folder = folder / ".bacos-scratch-XXXXXX";
  if (::mkdtemp(own_folder.data()) == nullptr) throw failure("make a scratch file");
  std::string name = own_folder + "/XXXXXX";
  FileDescriptor file(::mkostemp(name.data(), O_CLOEXEC));
  const bool nameless = file.is_open() && ::unlink(name.c_str()) == 0;
  const int cause = errno;
  ::rmdir(own_folder.c_str());
  errno = cause;
  if (!nameless) throw failure("make a scratch file");
  if (::fcntl(file.get(), F_SETFL, O_DIRECT) != 0) throw failure("bypass the page cache");
  // Only a hint: one extent spares the journal an entry for each write.
  ::fallocate(file.get(), 0, 0, static_cast<off_t>(size_mib * kMiB));

  const auto block = std::make_unique<ScratchBlock>();
  std::mt19937_64 noise(std::random_device{}());
  for (std::int64_t written = 0; written < size_mib && !stop.stop_requested(); ++written) {
    std::ranges::generate(block->words, std::ref(noise));  // some disks compress
    errno = ENOSPC;                                        // the cause of a short write
    if (::write(file.get(), block.get(), kMiB) != static_cast<ssize_t>(kMiB)) {
      throw failure("write the scratch file");
    }
  }
  if (::fsync(file.get()) != 0) throw failure("write the scratch file");
  return file;
}

// XFS and ext4 put each new folder, with its files, in another part of the disk. A single file
// would spare a hard disk's head nearly all of its travel.
class Scratch {
 public:
  Scratch(const Path& folder, std::int64_t size_mib, const std::stop_token& stop)
      : folder_(folder) {
    // Only then may fio open this process's descriptors.
    const bool may_share = ::prctl(PR_GET_DUMPABLE) == 1;
    const std::int64_t count =
        may_share ? std::clamp<std::int64_t>(size_mib / kLeastScratchFileMib, 1, kMostScratchFiles)
                  : 1;
    size_mib_ = size_mib / count * count;
    for (std::int64_t made = 0; made < count; ++made)
      files_.push_back(lay_out_scratch_file(folder, size_mib / count, stop));
  }

  // Runs the jobs one after another, and returns fio's report.
  std::string run_fio(const std::vector<std::string>& jobs, double seconds,
                      const std::stop_token& stop) const {
    std::vector<std::string> arguments = {"fio",
                                          "--output-format=json",
                                          "--filename=" + file_names(),
                                          "--allow_file_create=0",
                                          "--thread",
                                          "--direct=1",
                                          "--norandommap",
                                          "--time_based",
                                          fmt::format("--runtime={:.0f}ms", seconds * 1000),
                                          fmt::format("--size={}", size_mib_ * kMiB)};
    arguments.insert(arguments.end(), jobs.begin(), jobs.end());
    const std::chrono::seconds time_limit(static_cast<int>(3 * seconds) + 120);
    ProcessResult run = run_process(
        arguments, time_limit, [&] { return stop.stop_requested(); }, files_.front().get());
    if (run.succeeded()) return std::move(run.output);
    const std::string_view cause = trim(run.errors).substr(0, 500);
    throw Error(fmt::format("{}: fio {}", folder_.string(),
                            run.stopped ? std::string("was stopped before it had finished")
                                        : fmt::format("failed ({}): {}", run.exit_code, cause)));
  }

 private:
  // A single file is fio's standard input. These names can mean no other file, and hold nothing of
  // the user's, in which fio would interpret ':' and '$'. They share a folder, or the report would
  // seem to be of several disks.
  std::string file_names() const {
    if (files_.size() == 1) return "/proc/self/fd/0";
    const std::string process = std::filesystem::read_symlink("/proc/self").string();
    std::vector<std::string> names;
    names.reserve(files_.size());
    for (const FileDescriptor& file : files_)
      names.push_back(fmt::format("/proc/{}/fd/{}", process, file.get()));
    return join(names, ":");
  }

  Path folder_;
  std::int64_t size_mib_ = 0;
  std::vector<FileDescriptor> files_;
};

std::vector<std::string> small_io_jobs(int queue_depth) {
  std::vector<std::string> jobs = {"--ioengine=libaio", "--bs=4k", "--file_service_type=random",
                                   fmt::format("--iodepth={}", queue_depth)};
  for (const std::string pattern : {"randread", "randwrite", "randrw"})
    jobs.insert(jobs.end(), {"--name=" + pattern, "--rw=" + pattern, "--stonewall"});
  return jobs;
}

void measure_transfers(const Scratch& scratch, const FioOptions& options,
                       const std::stop_token& stop, Measurement& measurement) {
  std::vector<std::string> jobs = {"--group_reporting"};
  for (const std::string pattern : {"read", "write"}) {
    jobs.insert(jobs.end(), {"--name=" + pattern, "--rw=" + pattern, "--stonewall", "--bs=1m",
                             "--ioengine=libaio", "--iodepth=2", "--file_service_type=sequential"});
  }
  // As many writers as Swift's would be, so that the file system can sync them together.
  jobs.insert(jobs.end(), {"--name=synced", "--rw=randwrite", "--stonewall", "--bs=4k",
                           "--ioengine=psync", "--fsync=1", "--file_service_type=random",
                           fmt::format("--numjobs={}", options.queue_depth)});
  const std::string text = scratch.run_fio(jobs, options.seconds / kShortTestsPerLong, stop);
  const Json report =
      Json::parse(text.substr(std::min(text.find('{'), text.size())), nullptr, false);
  const auto figure = [&](const char* place) -> std::optional<double> {
    const Json::json_pointer pointer(place);
    if (!report.contains(pointer) || !report[pointer].is_number() || report[pointer] <= 0)
      return std::nullopt;
    return report[pointer].get<double>();
  };
  measurement.read_bytes_per_second = figure("/jobs/0/read/bw_bytes");
  measurement.write_bytes_per_second = figure("/jobs/1/write/bw_bytes");
  measurement.synced_write_iops = figure("/jobs/2/write/iops");
}

}  // namespace

void validate(const FioOptions& options) {
  const auto require = [](std::string_view name, auto value, auto least, auto most) {
    if (value >= least && value <= most) return;
    throw InputError(
        fmt::format("fio's {} must be from {} to {}, not {}", name, least, most, value));
  };
  require("size_mib", options.size_mib, 1, kMaxScratchMib);
  require("seconds", options.seconds, kLeastFioSeconds, kMostFioSeconds);
  require("queue_depth", options.queue_depth, 1, kMaxQueueDepth);
}

void to_json(Json& document, const FioOptions& options) {
  document = {{"size_mib", options.size_mib},
              {"seconds", options.seconds},
              {"queue_depth", options.queue_depth}};
}

void from_json(const Json& document, FioOptions& options) {
  const auto number = [&](const char* key, double fallback) {
    if (!document.contains(key)) return fallback;
    if (!document[key].is_number()) throw InputError(fmt::format("fio's {} must be a number", key));
    return std::clamp(document[key].get<double>(), -1e9, 1e9);
  };
  options.size_mib = static_cast<int>(number("size_mib", static_cast<double>(options.size_mib)));
  options.seconds = number("seconds", options.seconds);
  options.queue_depth = static_cast<int>(number("queue_depth", options.queue_depth));
  validate(options);
}

std::string fio_version() {
  try {
    const ProcessResult result = run_process({"fio", "--version"}, std::chrono::seconds(30));
    if (!result.succeeded()) throw InputError("fio --version fails");
    return std::string(trim(result.output));
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}; install it, as with 'apt install fio'", error.what()));
  }
}

void require_measurable(const Path& folder, const FioOptions& options) {
  validate(options);
  std::error_code failure;
  if (!std::filesystem::is_directory(folder, failure)) {
    throw InputError(fmt::format("{}: {}; name a folder on the mounted disk, for a scratch file",
                                 folder.string(), failure ? failure.message() : "not a folder"));
  }
  fio_version();
  require_scratch_space(folder, options);
}

Measurement measure_folder(const Path& folder, const FioOptions& options,
                           const std::stop_token& stop) {
  require_measurable(folder, options);
  const Scratch scratch(folder, options.size_mib, stop);
  Measurement measurement =
      parse_fio_report(scratch.run_fio(small_io_jobs(options.queue_depth), options.seconds, stop),
                       "fio on " + folder.string());
  measure_transfers(scratch, options, stop, measurement);
  measurement.source = Source::kFio;
  measurement.model = block_device_model(folder);
  if (is_in_memory(folder)) {
    measurement.flags.push_back({Doubt::kPageCache, "the folder is in memory, not on a disk"});
  }
  return measurement;
}

}  // namespace bacos::classifier
