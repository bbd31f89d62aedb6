#include "daemon/storage/store_file.h"

#include <SQLiteCpp/SQLiteCpp.h>
#include <fmt/core.h>
#include <sqlite3.h>

#include <array>
#include <ctime>

#include "base/digest.h"
#include "base/error.h"
#include "base/json.h"

namespace bacos::daemon {
namespace {

constexpr int kStoreFormat = 2;
constexpr int kBusyTimeoutMs = 15'000;
constexpr int kApplicationId = 0x62636f73;  // "bcos"

// Of format 1. A new database is migrated as an old one is, so that the two cannot differ.
constexpr const char* kFirstSchema = R"(
  CREATE TABLE state (only INTEGER PRIMARY KEY CHECK (only = 1), document TEXT NOT NULL);
  CREATE TABLE blobs (id TEXT PRIMARY KEY, bytes BLOB NOT NULL);
  CREATE TABLE audit (id INTEGER PRIMARY KEY, time_s REAL NOT NULL, actor TEXT NOT NULL,
    action TEXT NOT NULL, policy INTEGER, ring_version INTEGER, reason TEXT NOT NULL);
  CREATE TABLE measurements (host TEXT, device TEXT, time_s REAL NOT NULL, document TEXT NOT NULL,
    PRIMARY KEY (host, device));
  CREATE TABLE training_rows (policy INTEGER, clients REAL, read_percent REAL, weights TEXT,
    response_ms REAL NOT NULL, error_rate REAL NOT NULL,
    PRIMARY KEY (policy, clients, read_percent, weights));
  CREATE TABLE samples (end_s REAL PRIMARY KEY, seconds REAL NOT NULL, traffic TEXT NOT NULL);
  CREATE TABLE knowledge (version INTEGER NOT NULL);
  INSERT INTO knowledge VALUES (0);
)";

// From each format to the next. The state's own document is migrated as it is read.
constexpr std::array<const char*, kStoreFormat - 1> kMigrations = {R"(
  ALTER TABLE audit ADD COLUMN ring TEXT;
  UPDATE audit SET ring = iif(policy = 0, 'object', 'object-' || policy) WHERE policy IS NOT NULL;
)"};

class DamagedDatabase : public Error {
 public:
  using Error::Error;
};

int pragma_value(SQLite::Database& database, const std::string& name) {
  return database.execAndGet("PRAGMA " + name).getInt();
}

// SQLite's own check covers its structure, not the content of a row.
void verify_content(SQLite::Database& database) {
  const std::string verdict = database.execAndGet("PRAGMA integrity_check(1)").getString();
  if (verdict != "ok") throw DamagedDatabase(verdict);
  for (SQLite::Statement rows(database, "SELECT id, bytes FROM blobs"); rows.executeStep();) {
    if (sha256_hex(rows.getColumn(1).getString()) != rows.getColumn(0).getString()) {
      throw DamagedDatabase("a stored ring does not match its checksum");
    }
  }
  SQLite::Statement rows(database,
                         "SELECT document FROM state UNION ALL SELECT document FROM measurements "
                         "UNION ALL SELECT weights FROM training_rows");
  while (rows.executeStep()) {
    if (!Json::accept(rows.getColumn(0).getString())) throw DamagedDatabase("a row is garbled");
  }
}

void migrate(SQLite::Database& database) {
  for (int format = pragma_value(database, "user_version"); format < kStoreFormat; ++format) {
    if (format < 1) throw DamagedDatabase("it states no format");
    database.exec(kMigrations.at(format - 1));
    database.exec(fmt::format("PRAGMA user_version = {}", format + 1));
  }
}

Path set_aside(const Path& file) {
  Path kept;
  for (std::time_t stamp = std::time(nullptr); kept.empty() || std::filesystem::exists(kept);
       ++stamp) {
    kept = fmt::format("{}.damaged-{}", file.string(), stamp);
  }
  // The journal first: left behind, it would be played into the next database.
  std::error_code no_journal;
  std::filesystem::rename(file.string() + "-journal", kept.string() + "-journal", no_journal);
  std::filesystem::rename(file, kept);
  return kept;
}

std::unique_ptr<SQLite::Database> open_and_verify(const Path& file) {
  std::error_code reported_by_sqlite;
  if (file.has_parent_path())
    std::filesystem::create_directories(file.parent_path(), reported_by_sqlite);
  auto database = std::make_unique<SQLite::Database>(
      file.string(), SQLite::OPEN_READWRITE | SQLite::OPEN_CREATE, kBusyTimeoutMs);
  // EXTRA also syncs the folder once the journal is gone, so a commit survives a power cut.
  database->exec("PRAGMA synchronous = EXTRA");
  SQLite::Transaction transaction(*database, SQLite::TransactionBehavior::IMMEDIATE);
  if (database->execAndGet("SELECT count(*) FROM sqlite_master").getInt() == 0) {
    database->exec(kFirstSchema);
    database->exec(
        fmt::format("PRAGMA application_id = {}; PRAGMA user_version = 1", kApplicationId));
  }
  if (pragma_value(*database, "application_id") != kApplicationId) {
    throw InputError(fmt::format("{}: a database of another program", file.string()));
  }
  if (pragma_value(*database, "user_version") > kStoreFormat) {
    throw InputError(fmt::format("{}: written by a newer bacos; upgrade this one", file.string()));
  }
  verify_content(*database);
  if (sqlite3_db_readonly(database->getHandle(), "main") != 1) migrate(*database);
  transaction.commit();
  return database;
}

}  // namespace

std::unique_ptr<SQLite::Database> open_store_file(const Path& file) {
  std::string damage;
  try {
    return open_and_verify(file);
  } catch (const DamagedDatabase& error) {
    damage = error.what();
  } catch (const SQLite::Exception& error) {
    if (error.getErrorCode() != SQLITE_CORRUPT && error.getErrorCode() != SQLITE_NOTADB) {
      throw Error(fmt::format("{}: {}", file.string(), error.what()));
    }
    damage = error.what();
  }
  throw Error(
      fmt::format("{}: the database is damaged ({}). It is kept as {}. Restore a backup, "
                  "or start again to begin with an empty one; the rings are not affected",
                  file.string(), damage, set_aside(file).string()));
}

}  // namespace bacos::daemon
