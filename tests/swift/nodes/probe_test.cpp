#include "swift/nodes/probe.h"

#include <gmock/gmock.h>

#include "base/digest.h"
#include "base/error.h"
#include "tests/net/canned_server.h"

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
  const net::CannedServer server([](const std::string& request) {
    EXPECT_THAT(request, HasSubstr("REPLICATE /d%201/7 "));
    EXPECT_THAT(request, HasSubstr("X-Backend-Storage-Policy-Index: 2"));
    return net::CannedServer::reply(507, "");
  });
  net::HttpClient client;
  const auto answer =
      probe_partitions(client, std::vector{PartitionPlace{server.server(), "d 1", 7, 2}}).at(0);
  EXPECT_FALSE(answer.value);
  EXPECT_EQ(answer.status, 507);
  EXPECT_THAT(answer.error, HasSubstr(server.url()));
}

}  // namespace
}  // namespace bacos::swift
