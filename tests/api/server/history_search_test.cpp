#include "api/server/history_search.h"

#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/api/server/scripted_service.h"

namespace bacos::api {
namespace {

// Entry 3 is an approval, and every other one a step of the rollout with the entry's own number.
class LongLog : public ScriptedService {
 public:
  explicit LongLog(std::int64_t length) : length_(length) {}

  std::vector<daemon::AuditEntry> audit(std::size_t limit,
                                        std::optional<std::int64_t> before_id) const override {
    std::vector<daemon::AuditEntry> entries;
    for (std::int64_t id = before_id.value_or(length_ + 1) - 1; id > 0 && entries.size() < limit;
         --id) {
      entries.push_back({.id = id,
                         .actor = id == 3 ? "ops" : "bacos",
                         .action = id == 3 ? "approve" : "step",
                         .reason = fmt::format("Rollout {} moves", id)});
    }
    return entries;
  }

 private:
  std::int64_t length_;
};

std::vector<std::int64_t> ids_of(const HistoryPage& page) {
  std::vector<std::int64_t> ids;
  for (const daemon::AuditEntry& entry : page.entries) ids.push_back(entry.id);
  return ids;
}

TEST(HistorySearch, PagesBackToTheBeginningAndNoFurther) {
  const LongLog log(4);
  const HistoryPage first = search_history(log, {.limit = 2});
  const HistoryPage second = search_history(log, {.limit = 2, .before_id = first.next_before});
  EXPECT_THAT(ids_of(first), testing::ElementsAre(4, 3));
  EXPECT_THAT(ids_of(second), testing::ElementsAre(2, 1));
  EXPECT_EQ(second.next_before, std::nullopt);
}

TEST(HistorySearch, FindsAnEntryBehindThousandsOfSteps) {
  const LongLog log(2500);
  for (const HistoryQuery& query : {HistoryQuery{.limit = 9, .search = "rollout 3"},
                                    HistoryQuery{.limit = 9, .actions = {"reject", "approve"}},
                                    HistoryQuery{.limit = 9, .by_people = true}}) {
    EXPECT_THAT(ids_of(search_history(log, query)), testing::ElementsAre(3));
  }
}

TEST(HistorySearch, ALongSearchSaysWhereToGoOn) {
  const LongLog log(kMaxSearchedEntries + 10);
  const HistoryPage page = search_history(log, {.limit = 9, .by_people = true});
  EXPECT_THAT(page.entries, testing::IsEmpty());
  EXPECT_EQ(page.next_before, 11);
}

}  // namespace
}  // namespace bacos::api
