// The database as a file: creating it, checking it, and setting a damaged one aside.
#pragma once

#include <memory>

#include "base/files.h"

namespace SQLite {
class Database;
}

namespace bacos::daemon {

// Creates the file and its folder if need be. A damaged file is renamed and reported with an Error,
// so that the next start begins afresh; one of a newer format is refused and left alone.
std::unique_ptr<SQLite::Database> open_store_file(const Path& file);

}  // namespace bacos::daemon
