// The folder that holds a cluster's builders, its rings and the records of its steps.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/files.h"
#include "setup/cluster/step_record.h"
#include "swift/conf/swift_conf.h"

namespace bacos::setup {

struct StoredRing {
  swift::RingId id;
  Path builder_file;
  std::optional<ring::Builder> builder;  // it may have faults
  std::string builder_digest;            // empty without a builder
  std::optional<std::string> ring_file;  // the bytes
  StepRecord record;                     // empty before the first step
  std::string record_text;               // as it was read
  bool was_interrupted = false;          // a step wrote the builder, and maybe not the ring
};

class RingFolder {
 public:
  // Throws InputError if there is no such folder.
  explicit RingFolder(Path path);

  const Path& path() const { return path_; }
  Path summary_file() const;

  // The rings that have a builder, in the cluster file's order.
  std::vector<swift::RingId> rings() const;
  // Files that look like builders, but are not named after a ring.
  std::vector<std::string> other_builders() const;
  // Throws InputError for a file that cannot be read.
  StoredRing load(const swift::RingId& id) const;

  // Take it before writing. Throws Refusal if a file of the rings has changed since it was loaded.
  FileLock lock(const std::vector<const StoredRing*>& rings) const;
  // The builder and its ring, with backups. Whenever it is interrupted, load() finds the record
  // that belongs to the builder.
  void save_step(const StoredRing& stored, const ring::Builder& builder,
                 const StepRecord& record) const;
  void save_record(const StoredRing& stored, const StepRecord& record) const;

 private:
  Path record_file(const swift::RingId& id) const;
  Path next_record_file(const swift::RingId& id) const;

  Path path_;
};

}  // namespace bacos::setup
