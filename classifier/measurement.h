// What is known about one device's speed, and whether to believe it.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/json_fwd.h"

namespace bacos::classifier {

inline constexpr double kMaxIops = 1e9;

enum class Source { kFio, kSavedFio, kVendor, kTraffic };  // the last is never stored

// A reason not to believe a measurement.
enum class Doubt {
  kInterrupted,    // fio was stopped, or ended well before its time
  kIoError,        // fio reported an error
  kPageCache,      // memory answered, not the disk
  kNotComparable,  // not small random I/O at full speed
  kUnlikeItsTwins  // an identical disk differs threefold
};

struct Flag {
  Doubt doubt = Doubt::kInterrupted;
  std::string detail;  // a sentence for the operator

  bool operator==(const Flag&) const = default;
};

struct Measurement {
  std::optional<double> read_iops = {};   // when it only reads
  std::optional<double> write_iops = {};  // when it only writes
  std::optional<double> mixed_iops = {};  // reads plus writes, when it does both
  Source source = Source::kFio;
  std::string model = {};  // equal for identical disks; empty if unknown
  std::vector<Flag> flags = {};
  std::optional<double> read_bytes_per_second = {};
  std::optional<double> write_bytes_per_second = {};
  std::optional<double> synced_write_iops = {};  // small writes that each wait for fsync

  // The figure that decides the class: what the device does in a second when it only reads or only
  // writes (their harmonic mean), else the mix, else the one direction known. 0 if nothing is.
  double iops() const;
  bool believable() const { return flags.empty() && iops() > 0; }

  bool operator==(const Measurement&) const = default;
};

// Throws InputError unless `iops` is finite and positive.
Measurement vendor_figure(double iops);

std::string_view source_name(Source source);  // "fio", "saved_fio", "vendor", "traffic"
std::string_view doubt_name(Doubt doubt);     // "interrupted", "page_cache", ...

// The flags' details in one line; empty without flags.
std::string describe_flags(const Measurement& measurement);

// Among measurements of one model, flags those that are threefold from the model's median, or both
// of two that differ so. Replaces the flags of an earlier call.
void flag_unlike_twins(std::vector<Measurement>& measurements);

// A versioned, stored format. Reading throws InputError.
void to_json(Json& document, const Measurement& measurement);
void from_json(const Json& document, Measurement& measurement);

}  // namespace bacos::classifier
