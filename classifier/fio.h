// Measures the disk under a folder with fio.
#pragma once

#include <cstdint>
#include <filesystem>
#include <stop_token>
#include <string>

#include "base/json_fwd.h"
#include "classifier/measurement.h"

namespace bacos::classifier {

struct FioOptions {
  // The scratch space is written once first, at about two I/Os per MiB.
  std::int64_t size_mib = 1024;
  double seconds = 20;  // for each of reads, writes and the mix; the other three tests take a third
  int queue_depth = 8;

  bool operator==(const FioOptions&) const = default;
};

// Throws InputError for a value out of range.
void validate(const FioOptions& options);

// Absent keys keep their defaults. Reading validates.
void to_json(Json& document, const FioOptions& options);
void from_json(const Json& document, FioOptions& options);

// Throws if `folder` is no folder or lacks the space, or fio is missing.
void require_measurable(const std::filesystem::path& folder, const FioOptions& options);

// Runs 4 KiB random reads, writes and a 50/50 mix, then large reads, large writes and synced
// writes, all bypassing the cache. It works on nameless scratch files under `folder`, which
// therefore vanish even in a crash. Blocks; `stop` ends it early, with an error. Throws as
// require_measurable does, and if fio fails.
Measurement measure_folder(const std::filesystem::path& folder, const FioOptions& options,
                           const std::stop_token& stop = {});

// Such as "fio-3.33". Throws, with the fix, if fio cannot be run.
std::string fio_version();

}  // namespace bacos::classifier
