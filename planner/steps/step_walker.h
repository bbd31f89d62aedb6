// Makes the steps to a target one after another, as if each one's data had arrived before the next.
// Plans, outlines and the steps that `bacos plan` writes all come from here.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>

#include "planner/rules/safety.h"
#include "planner/steps/steps.h"

namespace bacos::planner {

// Holds references to both builders. Every walk ends: a step leaves fewer moves, and a wait frees a
// partition that can move.
class StepWalker {
 public:
  using StepMaker = std::function<decltype(next_step)>;

  // The clock starts at `first.now_s`. Only tests give another `make_step`.
  StepWalker(const ring::Builder& start, const ring::Builder& target, StepRequest first,
             StepMaker make_step = next_step);

  // Makes the next step, with the clock jumping over any wait for min_part_hours. False if there is
  // none: step() is then kDone or kBlocked. Throws as next_step() does, and Refusal for a step that
  // fails ring::why_unsafe_step().
  bool advance();

  // The result of the last advance(), and how long that had to wait.
  const Step& step() const { return step_; }
  std::int64_t waited_seconds() const { return waited_seconds_; }

  std::int64_t now_s() const { return request_.now_s; }
  void let_pass(std::int64_t seconds) { request_.now_s += seconds; }
  void set_max_moves(std::size_t max_moves) { request_.max_moves = max_moves; }

 private:
  void require_safe(const ring::Builder& current, const ring::Builder& next) const;

  const ring::Builder& start_;
  const ring::Builder& target_;
  StepRequest request_;
  StepMaker make_step_;
  Space space_;
  Step step_;
  bool started_ = false;
  std::int64_t waited_seconds_ = 0;
};

}  // namespace bacos::planner
