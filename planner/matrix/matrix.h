// The published method's training rows, cost function and lookup matrix.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "planner/rules/inputs.h"

namespace bacos::planner {

struct TrainingRow {
  double clients = 0;
  double read_percent = 0;
  ClassWeights weights;
  double response_ms = 0;
  double error_rate = 0;  // 0 to 1
  // Each class's share of the replicas, where limits may keep it from its weight. Only predicted
  // rows have it.
  ClassWeights shares;

  bool operator==(const TrainingRow&) const = default;
};

struct MatrixCell {
  double clients = 0;
  double read_percent = 0;
  ClassWeights weights;
  double response_ms = 0;
  double error_rate = 0;
  double cost = 0;
  int experiments = 0;

  bool operator==(const MatrixCell&) const = default;
};

struct Matrix {
  std::vector<MatrixCell> cells;  // by clients, then read percentage

  bool operator==(const Matrix&) const = default;
};

// What is out of range in a row, if anything.
std::optional<std::string> fault_of(const TrainingRow& row);

// The cost F of each of one cell's rows.
std::vector<double> row_costs(std::span<const TrainingRow> rows);

// The least costly weights of each cell, whatever the order of the rows. Throws InputError if there
// are none.
Matrix build_matrix(std::vector<TrainingRow> rows);

// The nearest value on each axis, the higher on a tie; if that cell was not trained, the nearest
// that was. Throws InputError for an empty matrix.
const MatrixCell& look_up(const Matrix& matrix, double clients, double read_percent);

std::string serialize_rows(const std::vector<TrainingRow>& rows);
// Throws InputError, naming `source`, the place and the cause.
std::vector<TrainingRow> parse_rows(std::string_view bytes, const std::string& source,
                                    std::vector<std::string>* warnings = nullptr);

}  // namespace bacos::planner
