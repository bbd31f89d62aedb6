#include "planner/matrix/matrix.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>
#include <tuple>

#include "base/csv.h"
#include "base/text.h"

namespace bacos::planner {
namespace {

// Thirds written as 0.33 pass.
constexpr double kWeightSumSlack = 0.025;

// The class in a heading such as "weight_SSD". A heading that was retyped, as in "Weight Fast",
// no longer shows the name's case, and gives lower case.
std::optional<std::string> class_in_heading(const std::string& heading) {
  constexpr std::string_view kPrefix = "weight";
  const std::string lower = to_lower(heading);
  if (!lower.starts_with(kPrefix)) return std::nullopt;
  if (heading.starts_with("weight_")) return heading.substr(kPrefix.size() + 1);
  const std::size_t first = lower.find_first_not_of(" _-.:(", kPrefix.size());
  if (first == std::string::npos) return "";
  std::string name = lower.substr(first, lower.find_last_not_of(" )") + 1 - first);
  std::ranges::replace(name, ' ', '_');
  return name;
}

std::map<std::string, CsvTable::Column> weight_columns(const CsvTable& table,
                                                       const std::string& source) {
  std::map<std::string, CsvTable::Column> columns;
  for (CsvTable::Column column = 0; column < table.headings().size(); ++column) {
    const std::optional<std::string> name = class_in_heading(table.headings()[column]);
    if (name && (name->empty() || !columns.emplace(*name, column).second)) {
      throw InputError(fmt::format("{}: the heading \"{}\" must name a class of its own", source,
                                   table.headings()[column]));
    }
  }
  if (columns.empty()) throw InputError(source + ": the header has no weight_NAME column");
  return columns;
}

}  // namespace

std::optional<std::string> fault_of(const TrainingRow& row) {
  if (!(row.clients > 0)) return "clients must be above 0";
  if (!(row.read_percent >= 0 && row.read_percent <= 100)) {
    return "reads is a percentage, from 0 to 100";
  }
  if (!(row.response_ms > 0)) return "response_ms must be above 0";
  if (!(row.error_rate >= 0 && row.error_rate <= 1)) return "error_rate is a fraction, from 0 to 1";
  double sum = 0;
  for (const auto& [name, weight] : row.weights) {
    if (weight < 0) return fmt::format("the weight of {} is negative", name);
    sum += weight;
  }
  if (std::abs(sum - 1) > kWeightSumSlack)
    return fmt::format("the weights sum to {:g}, not 1", sum);
  return std::nullopt;
}

std::vector<double> row_costs(std::span<const TrainingRow> rows) {
  if (rows.empty()) return {};
  const double fastest = std::ranges::min(rows, {}, &TrainingRow::response_ms).response_ms;
  const double slowest = std::ranges::max(rows, {}, &TrainingRow::response_ms).response_ms;
  double mean_error = 0;
  for (const TrainingRow& row : rows)
    mean_error += row.error_rate / static_cast<double>(rows.size());
  std::vector<double> costs;
  for (const TrainingRow& row : rows) {
    const double penalty = row.error_rate > 0 ? row.error_rate / (row.error_rate + mean_error) : 0;
    costs.push_back(slowest > 0 ? (row.response_ms + fastest * penalty) / (slowest + fastest)
                                : penalty);
  }
  return costs;
}

Matrix build_matrix(std::vector<TrainingRow> rows) {
  if (rows.empty()) throw InputError("there are no training rows to build a matrix from");
  // Of rows with equal cost the first wins: the one with the fewest errors.
  std::ranges::sort(rows, {}, [](const TrainingRow& row) {
    return std::tie(row.clients, row.read_percent, row.error_rate, row.response_ms, row.weights);
  });
  Matrix matrix;
  for (auto first = rows.begin(); first != rows.end();) {
    const auto last = std::find_if(first, rows.end(), [&](const TrainingRow& row) {
      return row.clients != first->clients || row.read_percent != first->read_percent;
    });
    const std::vector<double> costs = row_costs({first, last});
    const auto least = std::ranges::min_element(costs);
    const TrainingRow& best = first[least - costs.begin()];
    matrix.cells.push_back({best.clients, best.read_percent, best.weights, best.response_ms,
                            best.error_rate, *least, static_cast<int>(costs.size())});
    first = last;
  }
  return matrix;
}

const MatrixCell& look_up(const Matrix& matrix, double clients, double read_percent) {
  if (matrix.cells.empty()) throw InputError("the matrix has no cells");
  const auto nearest = [&](double MatrixCell::*axis, double value) {
    return std::ranges::min(matrix.cells, {},
                            [&](const MatrixCell& cell) {
                              return std::pair(std::abs(cell.*axis - value), -(cell.*axis));
                            }).*
           axis;
  };
  const double row = nearest(&MatrixCell::clients, clients);
  const double column = nearest(&MatrixCell::read_percent, read_percent);
  const double most_clients = std::ranges::max(matrix.cells, {}, &MatrixCell::clients).clients;
  return *std::ranges::min_element(matrix.cells, {}, [&](const MatrixCell& cell) {
    const double distance = std::hypot((cell.clients - clients) / most_clients,
                                       (cell.read_percent - read_percent) / 100);
    return std::pair(cell.clients != row || cell.read_percent != column, distance);
  });
}

std::string serialize_rows(const std::vector<TrainingRow>& rows) {
  std::set<std::string> classes;
  for (const TrainingRow& row : rows) {
    for (const auto& [name, weight] : row.weights) classes.insert(name);
  }
  std::vector<std::string> cells = {"clients", "reads", "response_ms", "error_rate"};
  for (const std::string& name : classes) cells.push_back("weight_" + name);
  std::string text = csv_line(cells);
  for (const TrainingRow& row : rows) {
    cells.clear();
    for (const double value : {row.clients, row.read_percent, row.response_ms, row.error_rate}) {
      cells.push_back(fmt::format("{}", value));
    }
    for (const std::string& name : classes) {
      cells.push_back(fmt::format("{}", row.weights.contains(name) ? row.weights.at(name) : 0.0));
    }
    text += csv_line(cells);
  }
  return text;
}

std::vector<TrainingRow> parse_rows(std::string_view bytes, const std::string& source,
                                    std::vector<std::string>* warnings) {
  const CsvTable table = CsvTable::with_columns(bytes, source,
                                                {{"clients", true},
                                                 {"reads", true},
                                                 {"response_ms|response_time_ms", true},
                                                 {"error_rate", true},
                                                 {"weight_*"}});
  if (warnings != nullptr) *warnings = table.warnings();
  const std::map<std::string, CsvTable::Column> columns = weight_columns(table, source);
  if (table.row_count() == 0) throw InputError(source + ": there are no rows below the header");
  std::vector<TrainingRow> rows;
  for (std::size_t at = 0; at < table.row_count(); ++at) {
    TrainingRow row{.clients = table.number(at, table.column("clients")),
                    .read_percent = table.share(at, table.column("reads"), 100),
                    .response_ms = table.number(at, table.column("response_ms")),
                    .error_rate = table.share(at, table.column("error_rate"), 1)};
    for (const auto& [name, column] : columns) row.weights[name] = table.share(at, column, 1);
    if (const auto fault = fault_of(row)) throw table.error(at, *fault);
    rows.push_back(std::move(row));
  }
  const double most_reads = std::ranges::max(rows, {}, &TrainingRow::read_percent).read_percent;
  if (warnings != nullptr && most_reads > 0 && most_reads <= 1) {
    warnings->push_back(
        fmt::format("{0}: reads is a percentage, so {1:g} means {1:g}%; for {2:g}%, write {2:g}",
                    source, most_reads, 100 * most_reads));
  }
  return rows;
}

}  // namespace bacos::planner
