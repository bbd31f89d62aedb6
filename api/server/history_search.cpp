#include "api/server/history_search.h"

#include <algorithm>

#include "base/text.h"
#include "daemon/situation/situation.h"

namespace bacos::api {
namespace {

constexpr std::size_t kEntriesPerRead = 1000;

bool is_decimal_digit(char letter) {
  return letter >= '0' && letter <= '9';
}

// Ignores case, and does not find a number in a longer one: "rollout 1" is not in "rollout 12".
bool mentions(std::string_view text, std::string_view phrase) {
  const std::string whole = to_lower(text);
  const std::string part = to_lower(phrase);
  if (part.empty()) return true;
  for (std::size_t at = whole.find(part); at != std::string::npos; at = whole.find(part, at + 1)) {
    const std::size_t end = at + part.size();
    const bool cuts_front = at > 0 && is_decimal_digit(whole[at - 1]) && is_decimal_digit(part[0]);
    const bool cuts_back =
        end < whole.size() && is_decimal_digit(whole[end]) && is_decimal_digit(part.back());
    if (!cuts_front && !cuts_back) return true;
  }
  return false;
}

bool is_wanted(const daemon::AuditEntry& entry, const HistoryQuery& query) {
  if (query.by_people && entry.actor == daemon::kSelf) return false;
  if (!query.actions.empty() && std::ranges::count(query.actions, entry.action) == 0) return false;
  return mentions(entry.reason, query.search) || mentions(entry.actor, query.search) ||
         mentions(entry.action, query.search) || (entry.ring && entry.ring->name() == query.search);
}

}  // namespace

HistoryPage search_history(const daemon::Service& service, const HistoryQuery& query) {
  const bool filters = !query.search.empty() || !query.actions.empty() || query.by_people;
  // One more than is asked for tells whether there are older ones.
  const std::size_t per_read = filters ? kEntriesPerRead : query.limit + 1;
  HistoryPage page{.next_before = query.before_id};
  for (std::size_t searched = 0; searched < kMaxSearchedEntries; searched += per_read) {
    std::vector<daemon::AuditEntry> read = service.audit(per_read, page.next_before);
    for (daemon::AuditEntry& entry : read) {
      const bool wanted = is_wanted(entry, query);
      if (wanted && page.entries.size() == query.limit) return page;
      page.next_before = entry.id;
      if (wanted) page.entries.push_back(std::move(entry));
    }
    if (read.size() < per_read) return {std::move(page.entries), std::nullopt};
  }
  return page;
}

}  // namespace bacos::api
