#include "classifier/fio_report.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"

namespace bacos::classifier {
namespace {

constexpr std::size_t kMaxFioReportBytes = 32 * kMiB;
// The quickest disks take about 7 microseconds; memory takes one or two.
constexpr double kLeastDiskLatencySeconds = 4e-6;
constexpr double kLargestSmallBlockBytes = 16 * 1024;

// One of the report's jobs, with the global options behind its own.
class FioReportJob {
 public:
  FioReportJob(const Json& job, const Json& report) : job_(job), report_(report) {}

  // None also in reports of old versions, which list no options.
  std::optional<std::string> option(const char* name) const {
    for (const Json* options : {member(&job_, "job options"), member(&report_, "global options")}) {
      const Json* value = member(options, name);
      if (value == nullptr) continue;
      return to_lower(trim(value->is_string() ? value->get<std::string>() : dump_json(*value)));
    }
    return std::nullopt;
  }
  bool is_set(const char* flag) const { return option(flag).value_or("0") != "0"; }
  bool lists_options() const { return job_.contains("job options"); }

  // 0 if absent.
  double figure(std::initializer_list<const char*> keys) const {
    const Json* value = &job_;
    for (const char* key : keys) value = member(value, key);
    if (value != nullptr && !value->is_number()) {
      throw InputError(
          fmt::format("a job's {} is no number", join({keys.begin(), keys.end()}, ".")));
    }
    return value == nullptr ? 0 : value->get<double>();
  }
  double both_ways(const char* key) const { return figure({"read", key}) + figure({"write", key}); }

  double latency_seconds(const char* direction) const {
    return std::max(figure({direction, "lat_ns", "mean"}), figure({direction, "clat_ns", "mean"})) *
               1e-9 +
           std::max(figure({direction, "lat", "mean"}), figure({direction, "clat", "mean"})) * 1e-6;
  }

 private:
  static const Json* member(const Json* object, const char* key) {
    return object != nullptr && object->contains(key) ? &object->at(key) : nullptr;
  }

  const Json& job_;
  const Json& report_;
};

// Jobs that ran at the same time.
struct FioGroup {
  std::string job_name;  // of the first
  double read_iops = 0;
  double write_iops = 0;
  bool small_and_random = true;
  double start_s = 0;  // from the start of fio's own group
  double end_s = 0;
};

struct LastDocument {
  std::string text;
  int earlier_ones = 0;
};

// The last top-level {...} that starts a line: --status-interval prints several, and warnings and
// --output-format=normal,json surround them. Blank lines stand in for what came before, so that an
// error names the file's own line.
LastDocument last_json_document(std::string_view text) {
  int documents = 0;
  std::size_t start = std::string_view::npos;
  std::size_t end = text.size();
  int depth = 0;
  bool in_string = false;
  bool line_is_blank = true;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char letter = text[at];
    if (in_string) {
      at += letter == '\\' ? 1 : 0;
      in_string = letter != '"';
    } else if (depth > 0) {
      in_string = letter == '"';
      depth += static_cast<int>(letter == '{') - static_cast<int>(letter == '}');
      if (depth == 0) end = at + 1;
    } else if (letter == '{' && line_is_blank) {
      ++documents;
      start = at;
      end = text.size();
      depth = 1;
    }
    line_is_blank = letter == '\n' || (line_is_blank && (letter == ' ' || letter == '\t'));
  }
  if (start == std::string_view::npos) return {};
  return {std::string(std::ranges::count(text.substr(0, start), '\n'), '\n')
              .append(text.substr(start, end - start)),
          documents - 1};
}

// An option such as "4k" or "90s"; `units` gives each suffix's worth.
std::optional<double> fio_quantity(const std::optional<std::string>& option,
                                   const std::map<std::string, double>& units) {
  const std::string text = option.value_or("");
  const std::size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
  const std::optional<double> count = parse_number(text.substr(0, digits));
  const std::string suffix = text.substr(digits);
  auto unit = units.find(suffix.substr(0, 2));
  if (unit == units.end()) unit = units.find(suffix.substr(0, 1));
  return count && unit != units.end() ? std::optional(*count * unit->second) : std::nullopt;
}

std::optional<double> fio_bytes(const std::optional<std::string>& option) {
  return fio_quantity(
      option, {{"", 1}, {"b", 1}, {"k", 0x1p10}, {"m", 0x1p20}, {"g", 0x1p30}, {"t", 0x1p40}});
}

std::optional<double> fio_seconds(const std::optional<std::string>& option) {
  return fio_quantity(option,
                      {{"", 1}, {"us", 1e-6}, {"ms", 1e-3}, {"s", 1}, {"m", 60}, {"h", 3600}});
}

void raise_flag(Measurement& measurement, Doubt doubt, std::string detail) {
  if (std::ranges::find(measurement.flags, doubt, &Flag::doubt) == measurement.flags.end()) {
    measurement.flags.push_back({doubt, std::move(detail)});
  }
}

// fio's "error" stays 0 when a run is interrupted, and the warning may not have been saved.
void flag_early_end(const FioReportJob& job, Measurement& measurement) {
  const std::optional<double> planned = fio_seconds(job.option("runtime"));
  const double ran =
      std::max(job.figure({"read", "runtime"}), job.figure({"write", "runtime"})) / 1e3;
  if (!planned || ran >= 0.9 * *planned || job.option("steadystate") || job.option("ss")) return;
  const bool other_limit = job.option("io_size") || job.option("number_ios");
  const bool size_unfinished =
      job.both_ways("io_kbytes") > 0 &&
      job.both_ways("io_kbytes") * 1024 < 0.9 * fio_bytes(job.option("size")).value_or(0);
  if (job.option("time_based").value_or("0") != "0" || (size_unfinished && !other_limit)) {
    raise_flag(measurement, Doubt::kInterrupted,
               fmt::format("fio ended after {:.1f} of {} s", ran, *planned));
  }
}

void flag_job(const FioReportJob& job, Measurement& measurement) {
  if (job.figure({"error"}) != 0) {
    raise_flag(measurement, Doubt::kIoError,
               fmt::format("fio reported error {}", job.figure({"error"})));
  }
  flag_early_end(job, measurement);
  for (const char* brake : {"rate", "rate_iops", "thinktime"}) {
    if (job.option(brake).value_or("0") == "0") continue;
    raise_flag(measurement, Doubt::kNotComparable,
               fmt::format("fio was held back by its option {}", brake));
  }
  const bool direct = job.option("direct").value_or("0") != "0" || job.option("buffered") == "0";
  if (job.lists_options() && !direct) {
    raise_flag(measurement, Doubt::kPageCache, "fio ran without direct=1, through the page cache");
  }
  for (const char* direction : {"read", "write"}) {
    const double latency = job.latency_seconds(direction);
    if (latency > 0 && latency < kLeastDiskLatencySeconds) {
      raise_flag(measurement, Doubt::kPageCache,
                 fmt::format("a {} took {:.1f} microseconds, which is the speed of a cache",
                             direction, latency * 1e6));
    }
  }
}

void flag_idle_disk(const Json& report, double requests, Measurement& measurement) {
  // fio samples the kernel's counters four times a second, so they miss the end of a short run.
  constexpr double kLeastShareOnDisk = 0.1;
  double on_disk = 0;
  const Json disks = report.value("disk_util", Json::array());
  for (const Json& disk : disks)
    on_disk += disk.value("read_ios", 0.0) + disk.value("write_ios", 0.0);
  if (!disks.empty() && on_disk < kLeastShareOnDisk * requests) {
    raise_flag(measurement, Doubt::kPageCache,
               fmt::format("only {:.0f} of {:.0f} requests reached the disk", on_disk, requests));
  }
}

// The size is taken from the figures too, since bsrange and bssplit can set it.
bool is_small_and_random(const FioReportJob& job) {
  const double requests = job.both_ways("total_ios");
  if (requests > 0 && job.both_ways("io_kbytes") * 1024 > kLargestSmallBlockBytes * requests) {
    return false;
  }
  if (!job.lists_options()) return true;
  const std::string pattern = job.option("rw").value_or(job.option("readwrite").value_or("read"));
  return pattern.starts_with("rand") &&
         fio_bytes(job.option("bs")).value_or(0) <= kLargestSmallBlockBytes;
}

// A report may hold a whole series of tests: the best small random one of each kind counts.
void take_best_figures(const std::vector<FioGroup>& groups, Measurement& measurement,
                       std::vector<std::string>& notes) {
  const bool any_comparable = std::ranges::any_of(groups, &FioGroup::small_and_random);
  const auto figure_of = [&](const FioGroup& group) -> std::optional<double>& {
    if (group.write_iops == 0) return measurement.read_iops;
    return group.read_iops == 0 ? measurement.write_iops : measurement.mixed_iops;
  };
  for (const FioGroup& group : groups) {
    if (any_comparable && !group.small_and_random) continue;
    figure_of(group) = std::max(figure_of(group).value_or(0), group.read_iops + group.write_iops);
  }
  for (const FioGroup& group : groups) {
    const bool is_unlike = any_comparable && !group.small_and_random;
    if (!is_unlike && figure_of(group) == group.read_iops + group.write_iops) continue;
    notes.push_back(fmt::format("the job \"{}\" does not count: {}", group.job_name,
                                is_unlike
                                    ? "it is not small random I/O"
                                    : "it ran by itself, and another of its kind was faster"));
  }
  if (!any_comparable) {
    raise_flag(measurement, Doubt::kNotComparable,
               "fio measured sequential or large I/O; use rw=randrw and bs=4k");
  }
}

// The devices, or else the folders, that a job worked on. fio parts several with ':'.
std::set<std::string> places_of(const FioReportJob& job) {
  const auto paths = [&](const char* option) {
    std::string text = job.option(option).value_or("");
    for (std::size_t at = 0; (at = text.find("\\:", at)) != std::string::npos;)
      text.replace(at, 2, "_");
    const std::vector<std::string_view> parts = split(text, ':');
    return std::vector<Path>(parts.begin(), parts.end());
  };
  std::set<std::string> places;
  for (const Path& folder : paths("directory")) {
    for (const Path& file : paths("filename")) {
      const Path path = (folder / file).lexically_normal();
      places.insert(path.native().starts_with("/dev/") ? path : path.parent_path());
    }
  }
  return places;
}

// The kernel's names for the disks that did the work, without the members of a RAID or a volume.
struct BusyDisks {
  std::set<std::string> names;
  bool are_volumes = false;  // which may lie on one another
};

BusyDisks busy_disks(const Json& report, double requests) {
  constexpr double kLeastShareOfRequests = 0.01;
  std::set<std::string> disks;
  std::set<std::string> volumes;
  for (const Json& disk : report.value("disk_util", Json::array())) {
    const double ios = disk.value("read_ios", 0.0) + disk.value("write_ios", 0.0);
    const std::string name = disk.value("name", "");
    const bool is_volume = name.starts_with("dm-") || name.starts_with("md") ||
                           name.starts_with("bcache") || name.starts_with("drbd") ||
                           disk.contains("aggr_util");  // fio's sum over its members
    if (ios >= kLeastShareOfRequests * requests) (is_volume ? volumes : disks).insert(name);
  }
  return {volumes.empty() ? disks : volumes, !volumes.empty()};
}

// Two folders may be on one disk, which only the kernel's counters in the report can show. So do
// they for group_reporting, which lists the options of a group's first job alone.
void require_one_disk(const Json& report, const std::set<std::string>& hosts,
                      const std::set<std::string>& places, double requests,
                      std::vector<std::string>& notes) {
  const BusyDisks busy = busy_disks(report, requests);
  const auto listed = [](const std::set<std::string>& names) {
    return join({names.begin(), names.end()}, ", ").substr(0, 200);
  };
  const auto several = [&](const std::set<std::string>& names) {
    return InputError(
        fmt::format("it covers several disks ({}); save one report for each", listed(names)));
  };
  const auto is_device = [](const std::string& place) { return place.starts_with("/dev/"); };
  const bool share_a_disk = busy.names.size() == 1 && std::ranges::count_if(places, is_device) < 2;
  if (hosts.size() > 1) throw several(hosts);
  if (places.size() > 1 && !share_a_disk) throw several(places);
  if (busy.names.size() < 2) return;
  if (!busy.are_volumes) throw several(busy.names);
  notes.push_back(fmt::format("several volumes were busy ({}), and are taken to be one disk",
                              listed(busy.names)));
}

// fio's groups are those that it reports together, which need not have run together.
class FioGrouper {
 public:
  void add(const FioReportJob& job, const std::string& name) {
    const double id = job.figure({"groupid"});
    const double runtime_s =
        std::max(job.figure({"read", "runtime"}), job.figure({"write", "runtime"})) / 1e3;
    const double start_s = fio_seconds(job.option("startdelay")).value_or(0);
    // new_group only parts the report, while stonewall also waits for all earlier jobs.
    const bool waits = job.is_set("stonewall") || job.is_set("wait_for_previous");
    const bool only_reported_apart = job.is_set("new_group") && !waits;
    const bool follows = (id != last_id_ && !only_reported_apart) ||
                         (job.option("wait_for") && job.option("wait_for") != last_awaited_);
    last_id_ = id;
    last_awaited_ = job.option("wait_for");
    const auto overlaps = [&](const FioGroup& group) {
      const double common =
          std::min(group.end_s, start_s + runtime_s) - std::max(group.start_s, start_s);
      return common >= kLeastOverlap * std::max(group.end_s - group.start_s, runtime_s);
    };
    if (follows || groups_.empty() || !overlaps(groups_.back())) {
      groups_.push_back({.job_name = name, .start_s = start_s, .end_s = start_s + runtime_s});
    }
    FioGroup& group = groups_.back();
    group.read_iops += job.figure({"read", "iops"});
    group.write_iops += job.figure({"write", "iops"});
    group.small_and_random = group.small_and_random && is_small_and_random(job);
  }

  const std::vector<FioGroup>& groups() const { return groups_; }

 private:
  static constexpr double kLeastOverlap = 0.5;  // of the longer one's time

  std::vector<FioGroup> groups_;
  double last_id_ = 0;
  std::optional<std::string> last_awaited_;
};

Measurement measurement_in(const Json& report, std::vector<std::string>& notes) {
  const Json& jobs = report.contains("client_stats") ? report["client_stats"] : report.at("jobs");
  Measurement measurement{.source = Source::kSavedFio};
  FioGrouper grouper;
  std::set<std::string> hosts;
  std::set<std::string> places;
  double requests = 0;
  for (const Json& entry : jobs) {
    if (entry.value("jobname", Json()) == "All clients") continue;  // fio's own sum
    if (entry.contains("mixed") && !entry.contains("read")) {
      throw InputError("reads and writes are merged in it; run fio without unified_rw_reporting");
    }
    const FioReportJob job(entry, report);
    const double read_iops = job.figure({"read", "iops"});
    const double write_iops = job.figure({"write", "iops"});
    if (std::min(read_iops, write_iops) < 0 || read_iops + write_iops > kMaxIops) {
      throw InputError("it holds an impossible IOPS figure");
    }
    flag_job(job, measurement);
    const std::string name = entry.value("jobname", "");
    if (read_iops + write_iops == 0) {
      notes.push_back(
          fmt::format("the job \"{}\" does not count: it neither read nor wrote", name));
      continue;
    }
    grouper.add(job, name);
    requests += job.both_ways("total_ios");
    hosts.insert(entry.value("hostname", ""));
    places.merge(places_of(job));
  }
  if (grouper.groups().empty()) throw InputError("fio measured no reads and no writes");
  require_one_disk(report, hosts, places, requests, notes);
  take_best_figures(grouper.groups(), measurement, notes);
  flag_idle_disk(report, requests, measurement);
  return measurement;
}

}  // namespace

Measurement parse_fio_report(std::string_view text, const std::string& origin,
                             const FioWarn& warn) {
  const LastDocument document = last_json_document(text);
  if (document.text.empty()) {
    throw InputError(fmt::format("{}: holds no JSON; run fio with --output-format=json", origin));
  }
  const Json report = parse_json(document.text, origin);
  Measurement measurement;
  std::vector<std::string> notes;
  if (document.earlier_ones > 0) {
    notes.push_back(
        fmt::format("it holds {} reports, and only the last counts; unless they come from "
                    "--status-interval, save each in a file of its own",
                    document.earlier_ones + 1));
  }
  try {
    measurement = measurement_in(report, notes);
  } catch (const Json::exception& error) {
    const std::string_view cause = error.what();
    throw InputError(
        fmt::format("{}: not a report of fio:{}", origin, cause.substr(cause.find(']') + 1)));
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", origin, error.what()));
  }
  if (text.find("terminating on signal") != std::string_view::npos) {
    raise_flag(measurement, Doubt::kInterrupted, "fio was interrupted by a signal");
  }
  for (const std::string& note : notes) {
    if (warn) warn(fmt::format("{}: {}", origin, note));
  }
  return measurement;
}

Measurement load_fio_report(const Path& file, const FioWarn& warn) {
  return parse_fio_report(read_text_file(file, kMaxFioReportBytes), file.string(), warn);
}

}  // namespace bacos::classifier
