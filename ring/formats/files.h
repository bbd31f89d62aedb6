// Builders and rings on disk. The only part of ring/ that touches files.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "base/files.h"
#include "ring/formats/format.h"
#include "ring/ring.h"

namespace bacos::ring {

// The bytes of a builder or a ring. Throws if the file is unreadable or too large to be either.
std::string read_ring_bytes(const std::filesystem::path& path);

// The file of a composite ring, in the builder's folder, that lists the builder; or "".
std::string component_of(const std::filesystem::path& builder_path, const Builder& builder);
// The same from the builder's bytes, which are parsed only if the folder has such a file at all.
std::string component_of(const std::filesystem::path& builder_path, std::string_view builder_bytes);

// Throws Refusal if a composite ring's file of the same name lies beside the ring, which no single
// builder may then describe or replace.
void refuse_if_composite(const std::filesystem::path& ring_path);

// Also sets component_of if a composite ring's file in the same folder lists the builder.
Builder load_builder(const std::filesystem::path& path, OnFault on_fault = OnFault::kRefuse);
Ring load_ring(const std::filesystem::path& path, OnFault on_fault = OnFault::kRefuse);

// The digest that save_builder() expects: SHA-256 of the file's bytes, in hex.
std::string builder_digest(std::string_view bytes);

// "object.builder" gives "object.ring.gz".
std::filesystem::path ring_path_for(const std::filesystem::path& builder_path);

// Atomic, but neither locked nor backed up: for new files, such as the steps of a plan.
void write_builder(const std::filesystem::path& path, const Builder& builder);
void write_ring(const std::filesystem::path& path, const Ring& ring,
                RingFormat format = RingFormat::kV1);

// v2 if the ring beside the builder is, and otherwise v1.
RingFormat format_in_use(const std::filesystem::path& builder_path);

// Removes from backups/ all but the newest `kept` of the saves that bacos made of this builder and
// its ring. Those of swift-ring-builder stay. What cannot be removed is left.
void prune_backups(const std::filesystem::path& builder_path, std::size_t kept);

struct SaveOptions {
  // Refuse (throwing) unless the builder on disk has this digest; "" means that none may exist.
  std::optional<std::string> expected_digest;
  bool with_ring = true;
  std::optional<RingFormat> format;  // none: as format_in_use()
  std::int64_t now_s = 0;            // names the backups; 0 takes the system's clock
};

// Takes the folder's lock (that of swift-ring-builder-safe), keeps the old and the new state in
// backups/, then replaces the builder and after it the ring, each atomically. The bytes written
// are serialize_builder(builder) and serialize_ring(builder), except that a builder without an id
// gets one when its file is new.
void save_builder(const std::filesystem::path& path, const Builder& builder,
                  const SaveOptions& options = {});

// A builder that is loaded to be changed. Holds the folder's lock for as long as it lives.
class LockedBuilder {
 public:
  explicit LockedBuilder(const std::filesystem::path& path);

  Builder& builder() { return builder_; }

  // As save_builder(), at most once. Throws Refusal if the file has changed since it was loaded.
  // Returns the spread that it had to measure for the file.
  Spread save(const SaveOptions& options) const;

 private:
  std::filesystem::path path_;
  FileLock lock_;
  std::filesystem::file_time_type loaded_version_;
  Builder builder_;
};

}  // namespace bacos::ring
