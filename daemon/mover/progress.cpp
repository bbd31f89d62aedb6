#include "daemon/mover/progress.h"

#include <algorithm>
#include <utility>

namespace bacos::daemon {
namespace {

constexpr double kLongestSpanSeconds = 3600;
constexpr double kMarksInASpan = 16;
constexpr double kPartitionsForARate = 3;

}  // namespace

std::optional<double> CopyProgress::seconds_left() const {
  if (!partitions_per_second || paused) return std::nullopt;
  return static_cast<double>(partitions_total - partitions_done) / *partitions_per_second;
}

void CopyRate::note(std::int64_t rollout, std::size_t done, double steady_s, bool is_working) {
  if (std::exchange(rollout_, rollout) != rollout) {
    noted_s_ = steady_s;
    now_ = {0, static_cast<double>(done)};
    marks_ = {now_};
  }
  const double seconds = steady_s - std::exchange(noted_s_, steady_s);
  now_ = {now_.worked_seconds + (is_working ? seconds : 0), static_cast<double>(done)};
  const double span_seconds = std::min(kLongestSpanSeconds, now_.worked_seconds / 2);
  if (now_.worked_seconds - marks_.back().worked_seconds > span_seconds / kMarksInASpan)
    marks_.push_back(now_);
  while (marks_.size() > 1 && now_.worked_seconds - marks_[1].worked_seconds >= span_seconds &&
         now_.done - marks_[1].done >= kPartitionsForARate)
    marks_.erase(marks_.begin());
  if (marks_.size() > 4 * static_cast<std::size_t>(kMarksInASpan)) marks_.erase(marks_.begin() + 1);
}

std::optional<double> CopyRate::per_second() const {
  if (marks_.empty()) return std::nullopt;
  const double done = now_.done - marks_.front().done;
  const double seconds = now_.worked_seconds - marks_.front().worked_seconds;
  return done >= kPartitionsForARate && seconds > 0 ? std::optional(done / seconds) : std::nullopt;
}

}  // namespace bacos::daemon
