#include "swift/probe.h"

#include <gmock/gmock.h>

#include "base/digest.h"
#include "base/error.h"
#include "tests/swift/canned_server.h"

namespace bacos::swift {
namespace {

using testing::HasSubstr;

// Each literal is Python's pickle.dumps(VALUE, protocol=2), with VALUE in the comment above it.
TEST(Probe, ReadsReplicatedAndErasureCodedHashes) {
  // {"a3f": "11", "000": "22"}
  EXPECT_EQ(parse_suffix_hashes(
                from_base64("gAJ9cQAoWAMAAABhM2ZxAVgCAAAAMTFxAlgDAAAAMDAwcQNYAgAAADIycQR1Lg==")),
            (SuffixHashes{{"000", {{kNoFragment, "22"}}}, {"a3f", {{kNoFragment, "11"}}}}));
  // {"a3f": {None: "11", 2: "22"}, "b00": {}}
  EXPECT_EQ(parse_suffix_hashes(from_base64(
                "gAJ9cQAoWAMAAABhM2ZxAX1xAihOWAIAAAAxMXEDSwJYAgAAADIycQR1WAMAAABiMDBxBX1xBnUu")),
            (SuffixHashes{{"a3f", {{kNoFragment, "11"}, {2, "22"}}}}));
  // {}
  EXPECT_TRUE(parse_suffix_hashes(from_base64("gAJ9cQAu")).empty());
}

TEST(Probe, AnUnknownHashIsNeverTakenForAnEmptyPartition) {
  // {"a3f": None}
  EXPECT_THROW((void)parse_suffix_hashes(from_base64("gAJ9cQBYAwAAAGEzZnEBTnMu")), InputError);
  // None
  EXPECT_THROW((void)parse_suffix_hashes(from_base64("gAJOLg==")), InputError);
  EXPECT_THROW((void)parse_suffix_hashes(""), InputError);
}

TEST(Probe, AnUnmountedDiskIsAnError) {
  const CannedServer server([](const std::string& request) {
    EXPECT_THAT(request, HasSubstr("REPLICATE /d%201/7 "));
    EXPECT_THAT(request, HasSubstr("X-Backend-Storage-Policy-Index: 2"));
    return CannedServer::reply(507, "");
  });
  HttpClient client;
  const auto answer =
      probe_partitions(client, std::vector{PartitionPlace{server.server(), "d 1", 7, 2}}).at(0);
  EXPECT_FALSE(answer.value);
  EXPECT_EQ(answer.status, 507);
  EXPECT_THAT(answer.error, HasSubstr(server.url()));
}

TEST(Probe, TellsCopiesFromTombstonesAndGaps) {
  const CannedServer server([](const std::string& request) {
    if (request.starts_with("HEAD /d/7/a/c/gap ")) return CannedServer::reply(404, "");
    return CannedServer::reply(
        request.starts_with("HEAD /d/7/a/c/x/y%3F ") ? 200 : 404, "",
        "X-Backend-Timestamp: 12.5\r\nEtag: \"e\"\r\nX-Object-Sysmeta-Ec-Frag-Index: 3\r\n");
  });
  const PartitionPlace place{server.server(), "d", 7, 0};
  const std::vector<ObjectPlace> places{
      {place, "a", "c", "x/y?"}, {place, "a", "c", "gone"}, {place, "a", "c", "gap"}};
  HttpClient client;
  const auto answers = probe_objects(client, places);
  EXPECT_EQ(answers[0].value.value().state, ObjectCopy::State::kPresent);
  EXPECT_EQ(answers[0].value.value().etag, "e");
  EXPECT_EQ(answers[0].value.value().fragment_index, 3);
  EXPECT_EQ(answers[1].value.value().state, ObjectCopy::State::kDeleted);
  EXPECT_EQ(answers[2].value.value().state, ObjectCopy::State::kAbsent);
}

}  // namespace
}  // namespace bacos::swift
