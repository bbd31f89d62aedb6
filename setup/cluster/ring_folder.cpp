#include "setup/cluster/ring_folder.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"
#include "ring/formats/files.h"

namespace bacos::setup {
namespace {

constexpr const char* kRecordFolder = "cluster-steps";
constexpr std::size_t kMaxRecordBytes = 1024 * kMiB;
constexpr std::size_t kKeptStepBackups = 50;

// A link that leads nowhere is an error to report, not a missing file.
bool is_there(const Path& path) {
  return std::filesystem::exists(std::filesystem::symlink_status(path));
}

std::string record_text_in(const Path& file) {
  return is_there(file) ? read_file(file, kMaxRecordBytes) : "";
}

std::vector<std::string> builder_names_in(const Path& folder) {
  std::vector<std::string> names;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (entry.path().extension() == ".builder") names.push_back(entry.path().stem());
  }
  std::ranges::sort(names);
  return names;
}

}  // namespace

RingFolder::RingFolder(Path path) : path_(std::move(path)) {
  if (!std::filesystem::is_directory(path_))
    throw InputError(fmt::format("{}: there is no such folder", path_.string()));
}

Path RingFolder::summary_file() const {
  return path_ / kRecordFolder / "last-step.txt";
}

Path RingFolder::record_file(const swift::RingId& id) const {
  return path_ / kRecordFolder / (id.name() + ".json");
}

Path RingFolder::next_record_file(const swift::RingId& id) const {
  return path_ / kRecordFolder / (id.name() + ".next.json");
}

std::vector<swift::RingId> RingFolder::rings() const {
  std::vector<swift::RingId> ids;
  for (const std::string& name : builder_names_in(path_)) {
    if (const auto id = swift::ring_named(name)) ids.push_back(*id);
  }
  std::ranges::sort(ids);
  return ids;
}

std::vector<std::string> RingFolder::other_builders() const {
  std::vector<std::string> names;
  for (const std::string& name : builder_names_in(path_)) {
    if (!swift::ring_named(name)) names.push_back(name + ".builder");
  }
  return names;
}

StoredRing RingFolder::load(const swift::RingId& id) const {
  StoredRing stored{.id = id, .builder_file = path_ / (id.name() + ".builder")};
  if (const Path file = ring::ring_path_for(stored.builder_file); is_there(file))
    stored.ring_file = ring::read_ring_bytes(file);
  stored.record_text = record_text_in(record_file(id));
  if (!is_there(stored.builder_file)) return stored;

  const std::string bytes = ring::read_ring_bytes(stored.builder_file);
  stored.builder_digest = ring::builder_digest(bytes);
  ring::Builder& builder = stored.builder.emplace(
      ring::parse_builder(bytes, stored.builder_file.string(), ring::OnFault::kKeep));
  builder.component_of = ring::component_of(stored.builder_file, builder);
  if (const Path next = next_record_file(id); is_there(next)) {
    StepRecord record = parse_step_record(record_text_in(next), next.string());
    stored.was_interrupted = record.describes(builder);
    if (stored.was_interrupted) stored.record = std::move(record);
  }
  if (!stored.was_interrupted && is_there(record_file(id)))
    stored.record = parse_step_record(stored.record_text, record_file(id).string());
  stored.record.allow_for_hand_edits(builder);
  return stored;
}

FileLock RingFolder::lock(const std::vector<const StoredRing*>& rings) const {
  std::filesystem::create_directories(path_ / kRecordFolder);
  FileLock held(path_ / kRecordFolder / ".lock", std::chrono::seconds(15));
  for (const StoredRing* stored : rings) {
    const std::string digest =
        is_there(stored->builder_file)
            ? ring::builder_digest(ring::read_ring_bytes(stored->builder_file))
            : "";
    if (digest != stored->builder_digest ||
        record_text_in(record_file(stored->id)) != stored->record_text) {
      throw Refusal(fmt::format("{}: someone else has changed it meanwhile; nothing was written",
                                stored->builder_file.string()));
    }
  }
  return held;
}

void RingFolder::save_step(const StoredRing& stored, const ring::Builder& builder,
                           const StepRecord& record) const {
  write_file_atomically(next_record_file(stored.id), serialize_step_record(record));
  ring::save_builder(stored.builder_file, builder, {.expected_digest = stored.builder_digest});
  std::filesystem::rename(next_record_file(stored.id), record_file(stored.id));
  ring::prune_backups(stored.builder_file, kKeptStepBackups);
}

void RingFolder::save_record(const StoredRing& stored, const StepRecord& record) const {
  write_file_atomically(record_file(stored.id), serialize_step_record(record));
}

}  // namespace bacos::setup
