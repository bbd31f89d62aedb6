#include "planner/formats/matrix_file.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "planner/formats/json_parts.h"

namespace bacos::planner {
namespace {

constexpr int kMatrixVersion = 1;

Json stored_cell(const MatrixCell& cell) {
  return {{"clients", cell.clients},        {"reads", cell.read_percent},
          {"weights", cell.weights},        {"response_ms", cell.response_ms},
          {"error_rate", cell.error_rate},  {"cost", cell.cost},
          {"experiments", cell.experiments}};
}

void read_cell(const Json& document, MatrixCell& cell) {
  document.at("clients").get_to(cell.clients);
  document.at("reads").get_to(cell.read_percent);
  document.at("weights").get_to(cell.weights);
  document.at("response_ms").get_to(cell.response_ms);
  document.at("error_rate").get_to(cell.error_rate);
  document.at("cost").get_to(cell.cost);
  document.at("experiments").get_to(cell.experiments);
}

}  // namespace

std::string serialize_matrix(const Matrix& matrix) {
  Json cells = Json::array();
  for (const MatrixCell& cell : matrix.cells) cells.push_back(stored_cell(cell));
  return dump_json({{"version", kMatrixVersion}, {"cells", std::move(cells)}}, 2) + "\n";
}

Matrix parse_matrix(std::string_view bytes, const std::string& source) {
  const Json document = parse_json(decode_text(bytes, source), source);
  if (!document.is_object() || !document.contains("cells") || !document["cells"].is_array()) {
    throw InputError(source + ": not a matrix; `bacos matrix build` writes one");
  }
  if (document.value("version", Json()) != kMatrixVersion) {
    throw InputError(
        fmt::format("{}: only matrices of version {} can be read", source, kMatrixVersion));
  }
  Matrix matrix;
  for (const Json& entry : document["cells"]) {
    std::optional<std::string> fault;
    MatrixCell cell;
    try {
      read_cell(entry, cell);
      fault = fault_of(
          {cell.clients, cell.read_percent, cell.weights, cell.response_ms, cell.error_rate});
    } catch (const Json::exception& error) {
      fault = cause_of(error);
    }
    if (fault)
      throw InputError(fmt::format("{}: cell {}: {}", source, matrix.cells.size() + 1, *fault));
    matrix.cells.push_back(std::move(cell));
  }
  if (matrix.cells.empty()) throw InputError(source + ": the matrix has no cells");
  return matrix;
}

}  // namespace bacos::planner
