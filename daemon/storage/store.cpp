#include "daemon/storage/store.h"

#include <SQLiteCpp/SQLiteCpp.h>
#include <fmt/core.h>
#include <sqlite3.h>

#include <algorithm>
#include <limits>

#include "base/error.h"
#include "base/json.h"
#include "daemon/storage/store_file.h"
#include "daemon/storage/stored_state.h"

namespace bacos::daemon {
namespace {

constexpr std::int64_t kMaxAuditEntries = 1'000'000;

template <typename Value>
void bind_value(SQLite::Statement& statement, int index, const Value& value) {
  statement.bind(index, value);
}

template <typename Value>
void bind_value(SQLite::Statement& statement, int index, const std::optional<Value>& value) {
  if (value) statement.bind(index, *value);  // an unbound parameter is NULL
}

template <typename... Values>
SQLite::Statement prepared(SQLite::Database& database, const char* sql, const Values&... values) {
  SQLite::Statement statement(database, sql);
  [[maybe_unused]] int index = 0;
  (bind_value(statement, ++index, values), ...);
  return statement;
}

void note_new_knowledge(SQLite::Database& database) {
  database.exec("UPDATE knowledge SET version = version + 1");
}

}  // namespace

template <typename Work>
auto Store::read(Work work) const {
  const std::lock_guard lock(mutex_);
  try {
    return work(*database_);
  } catch (const SQLite::Exception& error) {
    throw Error(fmt::format("{}: {}", file_.string(), error.what()));
  }
}

template <typename Work>
void Store::write(Work work) {
  if (write_hook_) write_hook_();
  read([&](SQLite::Database& database) {
    SQLite::Transaction transaction(database, SQLite::TransactionBehavior::IMMEDIATE);
    work(database);
    transaction.commit();
  });
  if (write_hook_) write_hook_();
}

Store::Store(const Path& file) : file_(file), database_(open_store_file(file)) {}

Store::~Store() = default;

void Store::require_writable() const {
  const std::lock_guard lock(mutex_);
  if (sqlite3_db_readonly(database_->getHandle(), "main") == 1) {
    throw Error(fmt::format("{}: the database is read-only for this user; check its owner and mode",
                            file_.string()));
  }
}

std::optional<State> Store::load_state() const {
  return read([&](SQLite::Database& database) -> std::optional<State> {
    auto row = prepared(database, "SELECT document FROM state");
    if (!row.executeStep()) return std::nullopt;
    return parse_state(row.getColumn(0).getString(), file_.string());
  });
}

void Store::save_state(const State& state, const Blobs& new_blobs) {
  write([&](SQLite::Database& database) {
    prepared(database, "REPLACE INTO state VALUES (1, ?)", serialize_state(state)).exec();
    prepared(database, "DELETE FROM blobs WHERE id NOT IN (SELECT value FROM json_each(?))",
             Json(state.blob_ids()).dump())
        .exec();
    for (const auto& [id, bytes] : new_blobs) {
      auto insert = prepared(database, "INSERT OR IGNORE INTO blobs VALUES (?, ?)", id);
      insert.bindNoCopy(2, static_cast<const void*>(bytes.data()), static_cast<int>(bytes.size()));
      insert.exec();
    }
    const std::int64_t stored = database.execAndGet("SELECT max(id) FROM audit").getInt64();
    for (const AuditEntry& entry : state.recent_audit) {
      if (entry.id <= stored) continue;
      const std::optional<RingId>& ring = entry.ring;
      prepared(database, "INSERT INTO audit VALUES (?, ?, ?, ?, ?, ?, ?, ?)", entry.id,
               entry.time_s, entry.actor, entry.action, ring ? ring->policy_index() : std::nullopt,
               entry.ring_version, entry.reason, ring ? std::optional(ring->name()) : std::nullopt)
          .exec();
    }
    prepared(database, "DELETE FROM audit WHERE id <= ?", stored - kMaxAuditEntries).exec();
  });
}

std::optional<std::string> Store::load_blob(const BlobId& id) const {
  return read([&](SQLite::Database& database) -> std::optional<std::string> {
    auto row = prepared(database, "SELECT bytes FROM blobs WHERE id = ?", id);
    if (!row.executeStep()) return std::nullopt;
    return row.getColumn(0).getString();
  });
}

std::set<BlobId> Store::blob_ids() const {
  return read([](SQLite::Database& database) {
    std::set<BlobId> ids;
    for (auto rows = prepared(database, "SELECT id FROM blobs"); rows.executeStep();) {
      ids.insert(rows.getColumn(0).getString());
    }
    return ids;
  });
}

std::vector<AuditEntry> Store::audit(std::size_t limit,
                                     std::optional<std::int64_t> before_id) const {
  return read([&](SQLite::Database& database) {
    std::vector<AuditEntry> entries;
    auto rows = prepared(database, "SELECT * FROM audit WHERE id < ? ORDER BY id DESC LIMIT ?",
                         before_id.value_or(std::numeric_limits<std::int64_t>::max()),
                         static_cast<std::int64_t>(limit));
    while (rows.executeStep()) {
      AuditEntry entry{.id = rows.getColumn("id").getInt64(),
                       .time_s = rows.getColumn("time_s").getDouble(),
                       .actor = rows.getColumn("actor").getString(),
                       .action = rows.getColumn("action").getString(),
                       .reason = rows.getColumn("reason").getString()};
      if (!rows.isColumnNull("ring"))
        entry.ring = swift::ring_named(rows.getColumn("ring").getString());
      if (!rows.isColumnNull("ring_version")) {
        entry.ring_version = rows.getColumn("ring_version").getInt64();
      }
      entries.push_back(std::move(entry));
    }
    return entries;
  });
}

void Store::save_measurements(const Measurements& measurements) {
  write([&](SQLite::Database& database) {
    for (const auto& [disk, stored] : measurements) {
      prepared(database,
               "INSERT INTO measurements VALUES (?, ?, ?, ?) ON CONFLICT DO UPDATE SET time_s = "
               "excluded.time_s, document = excluded.document WHERE excluded.time_s >= time_s",
               disk.host, disk.device, stored.time_s, dump_json(stored.measurement))
          .exec();
    }
    note_new_knowledge(database);
  });
}

Measurements Store::measurements() const {
  return read([&](SQLite::Database& database) {
    Measurements all;
    for (auto rows = prepared(database, "SELECT * FROM measurements"); rows.executeStep();) {
      const Json document = parse_json(rows.getColumn("document").getString(), file_.string());
      all[{rows.getColumn("host").getString(), rows.getColumn("device").getString()}] = {
          document.get<classifier::Measurement>(), rows.getColumn("time_s").getDouble()};
    }
    return all;
  });
}

void Store::save_training_rows(int policy, const std::vector<planner::TrainingRow>& rows) {
  write([&](SQLite::Database& database) {
    for (const planner::TrainingRow& row : rows) {
      prepared(database, "REPLACE INTO training_rows VALUES (?, ?, ?, ?, ?, ?)", policy,
               row.clients, row.read_percent, dump_json(row.weights), row.response_ms,
               row.error_rate)
          .exec();
    }
    note_new_knowledge(database);
  });
}

std::vector<planner::TrainingRow> Store::training_rows(int policy) const {
  return read([&](SQLite::Database& database) {
    std::vector<planner::TrainingRow> all;
    auto rows = prepared(database, "SELECT * FROM training_rows WHERE policy = ?", policy);
    while (rows.executeStep()) {
      const Json weights = parse_json(rows.getColumn("weights").getString(), file_.string());
      all.push_back({.clients = rows.getColumn("clients").getDouble(),
                     .read_percent = rows.getColumn("read_percent").getDouble(),
                     .weights = weights.get<planner::ClassWeights>(),
                     .response_ms = rows.getColumn("response_ms").getDouble(),
                     .error_rate = rows.getColumn("error_rate").getDouble()});
    }
    return all;
  });
}

void Store::clear_training_rows(int policy) {
  write([&](SQLite::Database& database) {
    prepared(database, "DELETE FROM training_rows WHERE policy = ?", policy).exec();
    note_new_knowledge(database);
  });
}

void Store::save_sample(const WorkloadSample& sample, double keep_from_s) {
  Json traffic = sample.traffic;
  traffic["used_bytes"] = sample.used_bytes;
  write([&](SQLite::Database& database) {
    prepared(database, "DELETE FROM samples WHERE end_s < ?", keep_from_s).exec();
    prepared(database, "REPLACE INTO samples VALUES (?, ?, ?)", sample.end_s, sample.seconds,
             dump_json(traffic))
        .exec();
  });
}

std::vector<WorkloadSample> Store::samples(std::size_t limit) const {
  return read([&](SQLite::Database& database) {
    std::vector<WorkloadSample> newest;
    auto rows = prepared(database, "SELECT * FROM samples ORDER BY end_s DESC LIMIT ?",
                         static_cast<std::int64_t>(limit));
    while (rows.executeStep()) {
      const Json traffic = parse_json(rows.getColumn("traffic").getString(), file_.string());
      newest.push_back({rows.getColumn("end_s").getDouble(), rows.getColumn("seconds").getDouble(),
                        traffic.get<classifier::TrafficTotals>(),
                        traffic.value("used_bytes", Json()).get<std::optional<double>>()});
    }
    std::ranges::reverse(newest);
    return newest;
  });
}

std::int64_t Store::knowledge_version() const {
  return read([](SQLite::Database& database) {
    return database.execAndGet("SELECT version FROM knowledge").getInt64();
  });
}

}  // namespace bacos::daemon
