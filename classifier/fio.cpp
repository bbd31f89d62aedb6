#include "classifier/fio.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <linux/magic.h>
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
  std::string name = folder / ".bacos-scratch-XXXXXX";
  FileDescriptor file(::mkostemp(name.data(), O_CLOEXEC));
  if (!file.is_open() || ::unlink(name.c_str()) != 0) throw failure("make a scratch file");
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

std::vector<std::string> fio_arguments(const FioOptions& options) {
  // The scratch file is fio's standard input, so this name can mean no other file, and holds
  // nothing of the user's, in which fio would interpret ':' and '$'.
  std::vector<std::string> arguments = {"fio",
                                        "--output-format=json",
                                        "--filename=/proc/self/fd/0",
                                        "--allow_file_create=0",
                                        "--thread",
                                        "--direct=1",
                                        "--ioengine=libaio",
                                        "--bs=4k",
                                        "--norandommap",
                                        "--time_based",
                                        fmt::format("--runtime={:.0f}ms", options.seconds * 1000),
                                        fmt::format("--size={}", options.size_mib * kMiB),
                                        fmt::format("--iodepth={}", options.queue_depth)};
  for (const std::string pattern : {"randread", "randwrite", "randrw"}) {
    arguments.insert(arguments.end(), {"--name=" + pattern, "--rw=" + pattern, "--stonewall"});
  }
  return arguments;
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
  const FileDescriptor scratch = lay_out_scratch_file(folder, options.size_mib, stop);

  const std::chrono::seconds time_limit(static_cast<int>(3 * options.seconds) + 120);
  const ProcessResult run = run_process(
      fio_arguments(options), time_limit, [&] { return stop.stop_requested(); }, scratch.get());
  if (!run.succeeded()) {
    const std::string_view cause = trim(run.errors).substr(0, 500);
    throw Error(fmt::format("{}: fio {}", folder.string(),
                            run.stopped ? std::string("was stopped before it had finished")
                                        : fmt::format("failed ({}): {}", run.exit_code, cause)));
  }
  Measurement measurement = parse_fio_report(run.output, "fio on " + folder.string());
  measurement.source = Source::kFio;
  measurement.model = block_device_model(folder);
  if (is_in_memory(folder)) {
    measurement.flags.push_back({Doubt::kPageCache, "the folder is in memory, not on a disk"});
  }
  return measurement;
}

}  // namespace bacos::classifier
