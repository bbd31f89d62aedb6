// The SQLite database. Several processes may open one file.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "base/files.h"
#include "daemon/state/measurements.h"
#include "daemon/state/state.h"
#include "daemon/state/workload_sample.h"
#include "planner/matrix/matrix.h"

namespace SQLite {
class Database;
}

namespace bacos::daemon {

using Blobs = std::map<BlobId, std::string>;

// All methods are thread-safe, atomic and durable, and throw Error naming the file.
class Store {
 public:
  static constexpr const char* kInMemory = ":memory:";

  // Throws as open_store_file() does.
  explicit Store(const Path& file);
  ~Store();

  // A file that this user may not write opens all the same, and stays read-only until it is opened
  // again. Call this before work whose result must be stored.
  void require_writable() const;

  // Its blobs have only their ids.
  std::optional<State> load_state() const;
  // Adds the new blobs and audit entries, and drops the blobs that the state no longer names.
  void save_state(const State& state, const Blobs& new_blobs);
  std::optional<std::string> load_blob(const BlobId& id) const;
  std::set<BlobId> blob_ids() const;

  // Newest first.
  std::vector<AuditEntry> audit(std::size_t limit, std::optional<std::int64_t> before_id) const;

  // A disk keeps its newest measurement.
  void save_measurements(const Measurements& measurements);
  Measurements measurements() const;

  // A row replaces an earlier one of the same clients, read share and weights.
  void save_training_rows(int policy, const std::vector<planner::TrainingRow>& rows);
  std::vector<planner::TrainingRow> training_rows(int policy) const;
  void clear_training_rows(int policy);

  // Also drops the samples that ended before `keep_from_s`.
  void save_sample(const WorkloadSample& sample, double keep_from_s);
  // The newest `limit`, oldest first.
  std::vector<WorkloadSample> samples(std::size_t limit) const;

  // Grows whenever measurements or training rows change, whichever process changed them.
  std::int64_t knowledge_version() const;

  // Called before and after each write, so that a simulation can crash there.
  void set_write_hook(std::function<void()> hook) { write_hook_ = std::move(hook); }

 private:
  template <typename Work>
  auto read(Work work) const;
  template <typename Work>
  void write(Work work);

  Path file_;
  mutable std::mutex mutex_;
  std::unique_ptr<SQLite::Database> database_;
  std::function<void()> write_hook_;
};

}  // namespace bacos::daemon
