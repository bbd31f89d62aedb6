#include "planner/placement/linear_program.h"

#include <fmt/core.h>

#include <ClpEventHandler.hpp>
#include <ClpSimplex.hpp>
#include <CoinPackedMatrix.hpp>
#include <map>

#include "base/error.h"
#include "base/stop.h"

namespace bacos::planner {
namespace {

// CLP asks it after every iteration whether to go on.
class StopHandler : public ClpEventHandler {
 public:
  explicit StopHandler(std::stop_token stop) : stop_(std::move(stop)) {}

  int event(Event event) override {
    constexpr int kCarryOn = -1;
    return event == endOfIteration && stop_.stop_requested() ? 0 : kCarryOn;
  }
  ClpEventHandler* clone() const override { return new StopHandler(*this); }

 private:
  std::stop_token stop_;
};

}  // namespace

LinearProgram::LinearProgram(std::stop_token stop) : stop_(std::move(stop)) {}
LinearProgram::~LinearProgram() = default;

LinearProgram::Variable LinearProgram::add_variable(double least, double most) {
  least_.push_back(least);
  most_.push_back(most);
  costs_.push_back(0);
  return static_cast<Variable>(costs_.size() - 1);
}

int LinearProgram::constrain(const Terms& terms, double least, double most) {
  const auto row = static_cast<int>(row_least_.size());
  row_least_.push_back(least);
  row_most_.push_back(most);
  std::map<Variable, double> merged;
  for (const auto& [variable, factor] : terms) merged[variable] += factor;
  for (const auto& [variable, factor] : merged) {
    if (factor == 0) continue;
    rows_.push_back(row);
    columns_.push_back(variable);
    factors_.push_back(factor);
  }
  return row;
}

void LinearProgram::solve() {
  CoinPackedMatrix matrix(true, rows_.data(), columns_.data(), factors_.data(),
                          static_cast<CoinBigIndex>(factors_.size()));
  matrix.setDimensions(static_cast<int>(row_least_.size()), static_cast<int>(costs_.size()));
  solver_ = std::make_unique<ClpSimplex>();
  solver_->setLogLevel(0);
  solver_->loadProblem(matrix, least_.data(), most_.data(), costs_.data(), row_least_.data(),
                       row_most_.data());
  const StopHandler handler(stop_);
  solver_->passInEventHandler(&handler);
  // Not initialSolve(), which installs a signal handler.
  solver_->dual();
  throw_if_stopped(stop_);
  if (!solver_->isProvenOptimal()) solver_->primal();
  throw_if_stopped(stop_);
  if (!solver_->isProvenOptimal()) {
    throw Error(fmt::format("the solver found no plan (CLP status {})", solver_->status()));
  }
}

double LinearProgram::value(Variable variable) const {
  return solver_->getColSolution()[variable];
}

double LinearProgram::constraint_value(int constraint) const {
  return solver_->getRowActivity()[constraint];
}

}  // namespace bacos::planner
