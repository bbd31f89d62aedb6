#include "planner/model/observed_reads.h"

#include <gtest/gtest.h>

#include "planner/model/demand.h"
#include "tests/planner/clusters.h"

namespace bacos::planner {
namespace {

std::vector<double> shares_given(const std::map<DeviceId, double>& reads) {
  TestCluster cluster = cluster_of({{1}, {2}, {3}, {4}}, 3, 6);
  const ReadWeights weights = weights_behind(cluster.builder, cluster.conditions(), reads);
  return read_chances(cluster.builder.table, dense_weights(cluster.builder, weights),
                      cluster.conditions());
}

TEST(ObservedReads, TheModelSendsReadsWhereTheyWereCounted) {
  const std::vector<double> shares = shares_given({{0, 5000}, {1, 3000}, {2, 1900}, {3, 100}});
  EXPECT_NEAR(shares[0], 0.5, 0.005);
  EXPECT_NEAR(shares[1], 0.3, 0.005);
  EXPECT_NEAR(shares[3], 0.01, 0.005);
}

TEST(ObservedReads, AHandfulOfReadsProvesLittle) {
  EXPECT_NEAR(shares_given({{0, 2}})[0], 0.25, 0.08);
  EXPECT_NEAR(shares_given({})[0], 0.25, 1e-9);
}

}  // namespace
}  // namespace bacos::planner
