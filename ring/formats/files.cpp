#include "ring/formats/files.h"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <ctime>
#include <fstream>
#include <future>
#include <map>
#include <system_error>

#include "base/digest.h"
#include "base/error.h"
#include "base/files.h"
#include "base/json.h"
#include "ring/check.h"
#include "ring/formats/fields.h"

namespace bacos::ring {
namespace {

constexpr std::size_t kMaxRingFileBytes = 640 * kMiB;
// Anything longer must begin as a builder or a ring does, before it is read in full.
constexpr std::size_t kReadOnTrustBytes = 64 * kMiB;
constexpr std::size_t kMaxCompositeBytes = kMiB;
constexpr std::chrono::seconds kLockPatience(15);  // as swift-ring-builder-safe

Path folder_holding(const Path& file) {
  return file.has_parent_path() ? file.parent_path() : Path(".");
}

// Where the file really is, if its name is a symbolic link.
Path real_path(const Path& file) {
  std::error_code error;
  const Path real = std::filesystem::canonical(file, error);
  return error ? file : real;
}

Path real_folder_holding(const Path& file) {
  return folder_holding(real_path(file));
}

// The ids of the builders that a file lists, if it is a composite ring's.
std::vector<std::string> components_in(const Path& file) {
  try {
    const std::string text = read_file(file, kMaxCompositeBytes);
    if (text.find("\"components\"") == std::string::npos) return {};
    const Json document = parse_json(text, file.string());
    std::vector<std::string> ids;
    for (const Json& component : document.at("components")) {
      if (component.at("id").is_string()) ids.push_back(component.at("id"));
    }
    return ids;
  } catch (const InputError&) {
    return {};
  } catch (const Json::exception&) {
    return {};
  }
}

// By a component's id, the files of the composite rings beside a builder.
std::map<std::string, std::string> composites_beside(const Path& builder_path) {
  std::map<std::string, std::string> files;
  std::error_code error;
  for (const Path& folder : {folder_holding(builder_path), real_folder_holding(builder_path)}) {
    for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
      if (entry.path().extension() == ".gz" || !entry.is_regular_file(error)) continue;
      for (const std::string& id : components_in(entry.path())) files.emplace(id, entry.path());
    }
  }
  return files;
}

// The folder backups/ beside a builder. Unless keep() is called, what it added is removed again,
// so that a failed save on a full disk does not fill it further.
class Backups {
 public:
  Backups(const Path& builder_path, std::int64_t now_s)
      : folder_(folder_holding(builder_path) / "backups"), now_s_(now_s) {
    std::error_code error;
    std::filesystem::create_directory(folder_, error);
    if (error) throw Error(fmt::format("{}: cannot create: {}", folder_.string(), error.message()));
  }
  Backups(const Backups&) = delete;
  Backups& operator=(const Backups&) = delete;
  ~Backups() {
    std::error_code ignored;
    for (const Path& path : added_) std::filesystem::remove(path, ignored);
  }

  // The file is about to be replaced, never rewritten, so a second name for it is a copy.
  void add_old(const Path& file) {
    std::error_code error;
    const Path real = std::filesystem::canonical(file, error);
    if (error) return;
    const Path backup = free_name("before." + file.filename().string());
    std::filesystem::create_hard_link(real, backup, error);
    if (error) write_copy(backup, read_ring_bytes(file));
    added_.push_back(backup);
  }

  // A true copy, because swift-ring-builder rewrites builders in place.
  void add_new(const Path& file, std::string_view bytes) {
    const Path backup = free_name(file.filename().string());
    write_copy(backup, bytes);
    added_.push_back(backup);
  }

  void keep() { added_.clear(); }

 private:
  // The error names the real folder, which on Debian lies elsewhere, and not the backup, whose name
  // differs at each try.
  static void write_copy(const Path& backup, std::string_view bytes) {
    try {
      write_file_atomically(backup, bytes);
    } catch (const Error& error) {
      std::string message = error.what();
      if (message.starts_with(backup.native()))
        message.replace(0, backup.native().size(), real_path(backup.parent_path()).native());
      throw Error(message);
    }
  }

  Path free_name(const std::string& name) const {
    Path path = folder_ / fmt::format("{}.{}", now_s_, name);
    for (int count = 2; std::filesystem::exists(path); ++count) {
      path = folder_ / fmt::format("{}_{}.{}", now_s_, count, name);
    }
    return path;
  }

  Path folder_;
  std::int64_t now_s_;
  std::vector<Path> added_;
};

// A file that is backed up and written beside its destination, but not yet in place.
class PendingFile {
 public:
  PendingFile(const Path& path, std::string_view bytes, std::int64_t now_s, bool back_up_new)
      : backups_(path, now_s) {
    auto backing_up = std::async(std::launch::async, [&] {
      backups_.add_old(path);
      if (back_up_new) backups_.add_new(path, bytes);
    });
    staged_ = std::make_unique<StagedFile>(path, bytes);
    backing_up.get();
  }

  void commit() {
    backups_.keep();
    staged_->commit();
  }

 private:
  Backups backups_;
  std::unique_ptr<StagedFile> staged_;
};

Spread save_under_lock(const Path& path, const Builder& builder, const SaveOptions& options) {
  // A builder with doubled devices may need new ones before a rebalance can repair it.
  if (const auto found =
          options.with_ring ? faults(builder) : without_doubled_devices(faults(builder));
      !found.empty()) {
    throw Refusal(fmt::format("{}: not saved, because {}", path.string(), found.front()));
  }
  if (options.with_ring) refuse_if_composite(ring_path_for(path));
  const std::int64_t now_s = options.now_s != 0 ? options.now_s : std::time(nullptr);
  std::future<std::unique_ptr<PendingFile>> ring_job;
  if (options.with_ring) {
    ring_job = std::async(std::launch::async, [&] {
      return std::make_unique<PendingFile>(
          ring_path_for(path),
          serialize_ring(builder, options.format ? *options.format : format_in_use(path)), now_s,
          true);
    });
  }
  Spread measured = spread(builder);
  PendingFile builder_file(path, serialize_builder(builder, measured), now_s, options.with_ring);
  const std::unique_ptr<PendingFile> ring_file = options.with_ring ? ring_job.get() : nullptr;
  builder_file.commit();
  if (ring_file) ring_file->commit();
  return measured;
}

Refusal changed_meanwhile(const Path& path) {
  return Refusal{fmt::format("{}: someone else has changed it since it was read", path.string())};
}

void require_unchanged(const Path& path, const std::optional<std::string>& expected_digest) {
  if (!expected_digest) return;
  const bool exists = std::filesystem::exists(path);
  if (expected_digest->empty()) {
    if (exists) throw Refusal(fmt::format("{}: already exists", path.string()));
  } else if (!exists || builder_digest(read_ring_bytes(path)) != *expected_digest) {
    throw changed_meanwhile(path);
  }
}

FileLock lock_folder_of(const Path& builder_path) {
  const Path folder = real_folder_holding(builder_path);
  if (!std::filesystem::is_directory(folder)) {
    throw InputError(fmt::format("{}: there is no such folder", builder_path.string()));
  }
  return {folder / ".lock", kLockPatience};
}

// A mistyped name should leave no lock file behind.
FileLock lock_existing(const Path& builder_path) {
  if (!std::filesystem::exists(builder_path)) read_ring_bytes(builder_path);
  return lock_folder_of(builder_path);
}

}  // namespace

std::string read_ring_bytes(const Path& path) {
  std::error_code error;
  const std::size_t size = std::filesystem::file_size(path, error);
  if (error || size <= kReadOnTrustBytes) return read_file(path, kReadOnTrustBytes);
  std::string start(256, '\0');
  if (std::ifstream(path, std::ios::binary).read(start.data(), std::ssize(start)) &&
      !looks_like_ring(start) && !start.starts_with("\x80\x02")) {
    naming_file(path.string(), [&] { reject_foreign_file(start, "a builder or a ring"); });
  }
  return read_file(path, kMaxRingFileBytes);
}

std::string component_of(const Path& builder_path, const Builder& builder) {
  return builder.id.empty() ? "" : composites_beside(builder_path)[builder.id];
}

std::string component_of(const Path& builder_path, std::string_view builder_bytes) {
  if (composites_beside(builder_path).empty()) return "";
  return component_of(builder_path,
                      parse_builder(builder_bytes, builder_path.string(), OnFault::kKeep));
}

void refuse_if_composite(const Path& ring_path) {
  const std::string name = ring_path.filename();
  for (const Path& folder : {folder_holding(ring_path), real_folder_holding(ring_path)}) {
    for (const char* ending : {".composite", ".composite.builder", ".composite.json", ".json"}) {
      const Path file = folder / (name.substr(0, name.rfind(".ring.gz")) + ending);
      if (components_in(file).empty()) continue;
      throw Refusal(
          fmt::format("{} is a composite ring, since {} lies beside it: change its components, and "
                      "compose them with swift-ring-composer",
                      ring_path.string(), file.filename().string()));
    }
  }
}

Builder load_builder(const Path& path, OnFault on_fault) {
  Builder builder = parse_builder(read_ring_bytes(path), path.string(), on_fault);
  builder.component_of = component_of(path, builder);
  return builder;
}

Ring load_ring(const Path& path, OnFault on_fault) {
  return parse_ring(read_ring_bytes(path), path.string(), on_fault);
}

std::string builder_digest(std::string_view bytes) {
  return sha256_hex(bytes);
}

Path ring_path_for(const Path& builder_path) {
  Path path = builder_path;
  if (path.extension() == ".builder") path.replace_extension();
  return path += ".ring.gz";
}

void write_builder(const Path& path, const Builder& builder) {
  write_file_atomically(path, serialize_builder(builder));
}

void write_ring(const Path& path, const Ring& ring, RingFormat format) {
  write_file_atomically(path, serialize_ring(ring, format));
}

RingFormat format_in_use(const Path& builder_path) {
  const Path ring = ring_path_for(builder_path);
  try {
    if (ring_format(read_ring_bytes(ring), ring.string()) == RingFormat::kV2)
      return RingFormat::kV2;
  } catch (const Error&) {
    return RingFormat::kV1;  // there is none, or it is damaged
  }
  return RingFormat::kV1;
}

// Only bacos writes "STAMP.before.NAME", so that tells its saves.
void prune_backups(const Path& builder_path, std::size_t kept) {
  const Path folder = folder_holding(builder_path) / "backups";
  const std::string builder = builder_path.filename();
  std::vector<std::string> stamps;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    const std::string name = entry.path().filename();
    const std::string stamp = name.substr(0, name.find('.'));
    if (name == fmt::format("{}.before.{}", stamp, builder)) stamps.push_back(stamp);
  }
  std::ranges::sort(stamps, std::greater<>());
  for (std::size_t at = kept; at < stamps.size(); ++at) {
    for (const std::string& file : {builder, ring_path_for(builder_path).filename().string()}) {
      std::filesystem::remove(folder / fmt::format("{}.{}", stamps[at], file), ignored);
      std::filesystem::remove(folder / fmt::format("{}.before.{}", stamps[at], file), ignored);
    }
  }
}

void save_builder(const Path& path, const Builder& builder, const SaveOptions& options) {
  const FileLock lock = lock_folder_of(path);
  require_unchanged(path, options.expected_digest);
  std::optional<Builder> with_id;
  if (builder.id.empty() && !std::filesystem::exists(path)) {
    with_id.emplace(builder).id = random_hex(16);
  }
  save_under_lock(path, with_id ? *with_id : builder, options);
}

LockedBuilder::LockedBuilder(const Path& path)
    : path_(path),
      lock_(lock_existing(path)),
      loaded_version_(std::filesystem::last_write_time(path)),
      builder_(load_builder(path, OnFault::kKeepDoubled)) {}

Spread LockedBuilder::save(const SaveOptions& options) const {
  require_unchanged(path_, options.expected_digest);
  // Plain swift-ring-builder takes no lock.
  if (std::filesystem::last_write_time(path_) != loaded_version_) throw changed_meanwhile(path_);
  return save_under_lock(path_, builder_, options);
}

}  // namespace bacos::ring
