#include "planner/matrix/matrix.h"

#include <gmock/gmock.h>

#include <algorithm>

#include "base/error.h"
#include "planner/formats/matrix_file.h"
#include "planner/matrix/training.h"
#include "tests/planner/clusters.h"

namespace bacos::planner {
namespace {

using testing::DoubleEq;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

TrainingRow row_with(double fast, double response_ms, double error_rate, double clients = 150,
                     double reads = 80) {
  return {clients, reads, {{"fast", fast}, {"slow", 1 - fast}}, response_ms, error_rate};
}

TEST(Matrix, PrefersASlowerRowWithoutErrors) {
  std::vector rows = {row_with(0.9, 100, 0.3), row_with(0.75, 120, 0), row_with(0.5, 300, 0)};
  EXPECT_THAT(row_costs(rows), ElementsAre(DoubleEq(0.4375), DoubleEq(0.3), DoubleEq(0.75)));
  const Matrix matrix = build_matrix(rows);
  EXPECT_EQ(matrix.cells.at(0).weights.at("fast"), 0.75);
  std::ranges::reverse(rows);
  EXPECT_EQ(build_matrix(rows), matrix);
}

TEST(Matrix, HasNoPenaltyWhereNoRowHasErrors) {
  EXPECT_THAT(row_costs(std::vector{row_with(0.9, 100, 0), row_with(0.5, 300, 0)}),
              ElementsAre(0.25, 0.75));
}

TEST(Matrix, TakesTheNearestValueOnEachAxis) {
  const Matrix matrix = build_matrix({row_with(0.5, 1, 0, 100, 50), row_with(0.6, 1, 0, 100, 80),
                                      row_with(0.7, 1, 0, 150, 50), row_with(0.8, 1, 0, 150, 80),
                                      row_with(0.9, 1, 0, 250, 80)});
  const auto fast = [&](double clients, double reads) {
    return look_up(matrix, clients, reads).weights.at("fast");
  };
  EXPECT_EQ(fast(140, 70), 0.8);
  EXPECT_EQ(fast(1, 0), 0.5);
  EXPECT_EQ(fast(125, 65), 0.8);
  EXPECT_EQ(fast(260, 50), 0.9) << "an untrained cell";
}

TEST(Matrix, FilesRoundTrip) {
  const std::vector rows = {row_with(0.9, 100.125, 0.3), row_with(0.75, 120, 0, 10)};
  EXPECT_EQ(parse_rows(serialize_rows(rows), "rows.csv"), rows);
  EXPECT_EQ(parse_matrix(serialize_matrix(build_matrix(rows)), "m.json"), build_matrix(rows));
  EXPECT_EQ(parse_rows("Weight Slow;WEIGHT_FAST;Clients;Reads;Response ms;Error "
                       "rate\r\n0,25;0,75;10;80%;120;0\r\n",
                       "r"),
            std::vector{rows[1]});
}

TEST(Matrix, NamesWhatIsWrongInAFile) {
  const auto rows = [](const std::string& line) {
    return [line] {
      parse_rows("clients,reads,response_ms,error_rate,weight_a,weight_b\n" + line, "rows.csv");
    };
  };
  EXPECT_THAT(rows("10,80,5,30,0.5,0.5"),
              ThrowsMessage<InputError>(HasSubstr("error_rate is a fraction")));
  EXPECT_THAT(rows("10,80,5,0,0.5,0.7"), ThrowsMessage<InputError>(HasSubstr("sum to 1.2")));
  EXPECT_THAT(rows("10,180,5,0,0.5,0.5"), ThrowsMessage<InputError>(HasSubstr("reads")));
  EXPECT_THAT(rows(""), ThrowsMessage<InputError>(HasSubstr("no rows")));
  for (const char* text :
       {"[]", R"({"version":2,"cells":[]})", R"({"version":1,"cells":[3]})", "{"}) {
    EXPECT_THAT([&] { parse_matrix(text, "m.json"); },
                ThrowsMessage<InputError>(HasSubstr("m.json")));
  }
}

TEST(Training, ThePublishedGridHas396Experiments) {
  const std::vector<Experiment> grid = experiment_grid({"slow", "medium", "fast"}, {});
  EXPECT_EQ(grid.size(), 396U);
  for (const auto& [clients, reads, weights] : grid) {
    EXPECT_LE(weights.at("slow"), weights.at("medium"));
    EXPECT_LE(weights.at("medium"), weights.at("fast"));
    EXPECT_NEAR(weights.at("slow") + weights.at("medium") + weights.at("fast"), 1, 1e-9);
  }
  EXPECT_THROW(weight_grid({"slow", "fast"}, 0.3), InputError);
  EXPECT_THROW(weight_grid({"a", "b", "c"}, 0.5), InputError);
  EXPECT_THROW(weight_grid({"a", "b", "c", "d", "e"}, 0.001), InputError);
}

// The "real" cluster is the model again, but with speeds far from those that the guide was told.
TEST(Training, GuidedComesWithinFivePercentOfTheFullGrid) {
  const Grid grid{.clients = {25}, .read_percents = {80}};
  const Limits limits{.allow_dispersion_loss = true};
  TestCluster cluster = paper_cluster();
  const auto predicted = predict_rows(cluster.builder, cluster.conditions(), limits, grid);
  for (const auto& [name, error] :
       {std::pair("fast", 0.55), {"medium", 0.5}, {"slow", 0.5}, {"slow", 1.8}}) {
    Conditions real = cluster.with_separate_budgets().conditions();
    for (auto& [id, disk] : real.disks) {
      if (disk.class_name != name) continue;
      for (double* iops : {&disk.read_iops, &disk.write_iops, &disk.mixed_iops}) *iops *= error;
    }
    const auto full = predict_rows(cluster.builder, real, limits, grid);
    std::vector<TrainingRow> measured;
    while (const auto next = next_guided_experiment(25, 80, predicted, measured)) {
      measured.push_back(*std::ranges::find(full, next->weights, &TrainingRow::weights));
    }
    EXPECT_LE(measured.size(), 12U);
    EXPECT_LE(build_matrix(measured).cells[0].response_ms,
              1.05 * build_matrix(full).cells[0].response_ms)
        << name << " x " << error;
  }
}

}  // namespace
}  // namespace bacos::planner
