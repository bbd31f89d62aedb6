#pragma once

#include <memory>
#include <stop_token>
#include <utility>
#include <vector>

class ClpSimplex;

namespace bacos::planner {

// A linear programme to minimise. Add all variables and constraints before the first solve(); costs
// and bounds may change between solves.
class LinearProgram {
 public:
  using Variable = int;
  using Terms = std::vector<std::pair<Variable, double>>;
  static constexpr double kUnbounded = 1e30;

  explicit LinearProgram(std::stop_token stop);
  LinearProgram(const LinearProgram&) = delete;
  LinearProgram& operator=(const LinearProgram&) = delete;
  ~LinearProgram();

  Variable add_variable(double least, double most);
  // Returns the constraint's index.
  int constrain(const Terms& terms, double least, double most);

  void set_cost(Variable variable, double cost) { costs_[variable] = cost; }
  void set_most(Variable variable, double most) { most_[variable] = most; }
  void set_constraint_most(int constraint, double most) { row_most_[constraint] = most; }

  // Throws Cancelled, or Error unless an optimum is found.
  void solve();
  double value(Variable variable) const;
  double constraint_value(int constraint) const;

 private:
  std::stop_token stop_;
  std::vector<double> least_, most_, costs_, row_least_, row_most_, factors_;
  std::vector<int> rows_, columns_;
  std::unique_ptr<ClpSimplex> solver_;
};

}  // namespace bacos::planner
