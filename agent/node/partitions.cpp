#include "agent/node/partitions.h"

#include <fmt/core.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>

#include "base/error.h"
#include "base/scan.h"

namespace bacos::agent {
namespace {

// Swift may delete a folder at any moment, and keeps lock files among them.
std::vector<Path> entries_of(const Path& folder) {
  std::vector<Path> entries;
  std::error_code failure;
  for (std::filesystem::directory_iterator entry(folder, failure), end; !failure && entry != end;
       entry.increment(failure)) {
    entries.push_back(entry->path());
  }
  if (failure && failure != std::errc::no_such_file_or_directory &&
      failure != std::errc::not_a_directory)
    throw Error(fmt::format("{}: cannot list: {}", folder.string(), failure.message()));
  return entries;
}

// Of "TIME.data", "TIME.ts" or "TIME#FRAGMENT#d.data". A fragment without "#d" is not committed.
std::string version_in(const Path& file) {
  const std::string stem = file.stem();
  const bool is_whole =
      file.extension() == ".ts" || (file.extension() == ".data" &&
                                    (stem.find('#') == std::string::npos || stem.ends_with("#d")));
  return is_whole ? stem.substr(0, stem.find('#')) : "";
}

}  // namespace

Path objects_folder(const Path& disk, int policy) {
  return disk / (policy == 0 ? "objects" : fmt::format("objects-{}", policy));
}

bool may_hold_data(const Path& partition) {
  struct stat status {};
  if (::stat(partition.c_str(), &status) != 0) return errno != ENOENT;
  return S_ISDIR(status.st_mode) && status.st_nlink != 2;
}

ObjectVersions list_objects(const Path& suffix, double recent_from_s) {
  ObjectVersions versions;
  for (const Path& object : entries_of(suffix)) {
    std::string newest;  // Swift pads its timestamps, so they sort as text
    for (const Path& file : entries_of(object)) newest = std::max(newest, version_in(file));
    if (newest.empty()) continue;
    const double written_s = number_up_to(newest.substr(0, newest.find('_')), 1e10).value_or(0);
    versions[object.filename()] = written_s >= recent_from_s ? kRecentObject : newest;
  }
  return versions;
}

Databases list_databases(const Path& partition) {
  const auto is_database = [](const Path& file) { return file.extension() == ".db"; };
  Databases databases;
  for (const Path& suffix : entries_of(partition)) {
    for (const Path& folder : entries_of(suffix)) {
      if (std::ranges::any_of(entries_of(folder), is_database)) databases.insert(folder.filename());
    }
  }
  return databases;
}

}  // namespace bacos::agent
