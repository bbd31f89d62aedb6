#include <fmt/core.h>

#include <memory>

#include "api/documents/planner_documents.h"
#include "base/csv.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/command.h"
#include "cli/core/output.h"
#include "cli/plan/plan_inputs.h"
#include "daemon/act/matrix_file.h"
#include "planner/formats/matrix_file.h"
#include "planner/matrix/training.h"

namespace bacos::cli {
namespace {

struct MatrixOptions {
  Path input;
  Path out;
  double clients = 0;
  double read_percent = 0;
  ClusterOptions cluster;
  planner::Limits limits;
  planner::Grid grid{.clients = {}, .read_percents = {}};
};

std::string matrix_table(const std::vector<planner::MatrixCell>& cells) {
  TextTable table({"clients", "reads %", "response ms", "errors %", "experiments", "weights"});
  for (const planner::MatrixCell& cell : cells) {
    std::vector<std::string> weights;
    for (const auto& [name, weight] : cell.weights)
      weights.push_back(fmt::format("{} {:g}", name, weight));
    table.add_row({fmt::format("{:g}", cell.clients), fmt::format("{:g}", cell.read_percent),
                   fmt::format("{:.1f}", cell.response_ms),
                   fmt::format("{:.2f}", 100 * cell.error_rate), std::to_string(cell.experiments),
                   join(weights, ", ")});
  }
  return table.render();
}

int save_matrix(const std::vector<planner::TrainingRow>& rows, const Path& out,
                const std::vector<Path>& inputs, const Output& output) {
  for (const Path& input : inputs) require_not_input(out, input);
  const planner::Matrix matrix = planner::build_matrix(rows);
  write_file_atomically(out, planner::serialize_matrix(matrix));
  Json cells = Json::array();
  for (const planner::MatrixCell& cell : matrix.cells)
    cells.push_back(api::matrix_cell_document(cell));
  output.result({{"rows", rows.size()}, {"cells", std::move(cells)}, {"out", out.string()}},
                fmt::format("{}Wrote {} from {} rows.\n", matrix_table(matrix.cells), out.string(),
                            rows.size()));
  return kExitOk;
}

void add_matrix_build(Command& matrix) {
  auto options = std::make_shared<MatrixOptions>();
  Command build =
      matrix.subcommand("build", "Pick the best class weights for each trained workload");
  build
      .option("ROWS", options->input,
              "CSV: clients, reads, response_ms, error_rate, weight_NAME...")
      .required();
  build.option("--out", options->out, "The matrix file to write").required();
  build.example("bacos matrix build rows.csv --out matrix.json");
  build.action([options](const Output& output) {
    std::vector<std::string> warnings;
    const std::vector<planner::TrainingRow> rows = planner::parse_rows(
        read_file(options->input, kMaxCsvBytes), options->input.string(), &warnings);
    print_warnings(warnings);
    return save_matrix(rows, options->out, {options->input}, output);
  });
}

void add_matrix_predict(Command& matrix) {
  auto options = std::make_shared<MatrixOptions>();
  Command predict =
      matrix.subcommand("predict", "Fill the matrix from the model, with no training");
  add_cluster_options(predict, options->cluster);
  predict.option("--out", options->out, "The matrix file to write").required();
  predict.option("--clients", options->grid.clients, "A client count of the grid; repeat it")
      .range(1, kMaxClients);
  predict.option("--reads", options->grid.read_percents, "A read percentage of the grid; repeat it")
      .percentage();
  predict.option("--weight-step", options->grid.weight_step, "The grid's step").show_default();
  predict.flag("--allow-dispersion-loss", options->limits.allow_dispersion_loss,
               "Let weights beat failure domains");
  predict.example("bacos matrix predict object.builder --devices devices.csv --out matrix.json");
  predict.action([options](const Output& output) {
    planner::Grid grid = options->grid;
    if (grid.clients.empty()) grid.clients = planner::Grid().clients;
    if (grid.read_percents.empty()) grid.read_percents = planner::Grid().read_percents;
    const OfflineCluster cluster = load_cluster(options->cluster);
    for (const std::string& warning : cluster.warnings) print_warning(warning);
    return save_matrix(
        planner::predict_rows(cluster.builder, cluster.conditions, options->limits, grid),
        options->out, {options->cluster.builder, options->cluster.devices}, output);
  });
}

void add_matrix_lookup(Command& matrix) {
  auto options = std::make_shared<MatrixOptions>();
  Command lookup = matrix.subcommand("lookup", "Show the class weights for a workload");
  lookup.option("MATRIX", options->input, "A file from `bacos matrix build`").required();
  add_workload_options(lookup, options->clients, options->read_percent);
  lookup.example("bacos matrix lookup matrix.json --clients 140 --reads 70");
  lookup.action([options](const Output& output) {
    const planner::MatrixCell cell = planner::look_up(daemon::load_matrix(options->input),
                                                      options->clients, options->read_percent);
    output.result(api::matrix_cell_document(cell), matrix_table({cell}));
    return kExitOk;
  });
}

void add_matrix_commands(Command& root) {
  Command matrix = root.subcommand("matrix", "Build and read the table of best class weights");
  add_matrix_build(matrix);
  add_matrix_predict(matrix);
  add_matrix_lookup(matrix);
}

const Registration kMatrixCommands(add_matrix_commands);

}  // namespace
}  // namespace bacos::cli
