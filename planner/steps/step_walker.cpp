#include "planner/steps/step_walker.h"

#include <utility>

#include "base/error.h"
#include "planner/steps/step_chooser.h"
#include "ring/step_check.h"

namespace bacos::planner {

StepWalker::StepWalker(const ring::Builder& start, const ring::Builder& target, StepRequest first,
                       StepMaker make_step)
    : start_(start),
      target_(target),
      request_(std::move(first)),
      make_step_(std::move(make_step)),
      space_(start, request_.disks, request_.dead) {}

bool StepWalker::advance() {
  const ring::Builder& current = started_ ? step_.builder : start_;
  waited_seconds_ = 0;
  Step next = make_step_(current, target_, request_);
  while (next.status == StepStatus::kWaiting) {
    waited_seconds_ += next.wait_seconds;
    let_pass(next.wait_seconds);
    next = make_step_(current, target_, request_);
  }
  const bool ready = next.status == StepStatus::kReady;
  if (ready) require_safe(current, next.builder);
  step_ = std::move(next);
  started_ = true;
  if (ready) request_.disks = space_.filled_to(std::move(request_.disks), counts_of(step_.builder));
  return ready;
}

void StepWalker::require_safe(const ring::Builder& current, const ring::Builder& next) const {
  if (const auto danger = ring::why_unsafe_step(current, next, lost_devices(current, request_),
                                                request_.limits.allow_dispersion_loss)) {
    throw Refusal("refused an unsafe step: " + *danger);
  }
}

}  // namespace bacos::planner
