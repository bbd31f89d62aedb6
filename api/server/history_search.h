// Finds entries of the audit log, a page at a time.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "daemon/loop/service.h"

namespace bacos::api {

// One request reads no more than this many entries, however few of them match.
inline constexpr std::size_t kMaxSearchedEntries = 50'000;

struct HistoryQuery {
  std::size_t limit = 0;
  std::optional<std::int64_t> before_id;
  std::string search;                // a phrase in the actor, the action, the ring or the reason
  std::vector<std::string> actions;  // any of these; empty for all
  bool by_people = false;            // leaves out what the daemon did by itself
};

struct HistoryPage {
  std::vector<daemon::AuditEntry> entries;  // newest first
  std::optional<std::int64_t> next_before;  // where to go on; none at the log's beginning
};

HistoryPage search_history(const daemon::Service& service, const HistoryQuery& query);

}  // namespace bacos::api
