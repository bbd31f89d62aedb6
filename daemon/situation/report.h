// Where each ring stands. The leader works it out, and tells the other daemons.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "daemon/situation/situation.h"

namespace bacos::daemon {

struct RingReport {
  planner::Outcome outcome = planner::Outcome::kNothingToDo;
  std::string reason;
  std::optional<Gate> gate;
  std::size_t replicas_in_flight = 0;
  bool stalled = false;
  std::string blocked_order;
  planner::ReadWeights read_weights;
  HeldPartitions held;
  std::optional<CopyProgress> copying;
};

using RingReports = std::map<RingId, RingReport>;

std::string serialize_reports(const Situation& all);
// Throws InputError.
RingReports parse_reports(const std::string& document);
// A daemon that does not lead remembers what the leader does.
void adopt_reports(const RingReports& reports, Memory& memory);

}  // namespace bacos::daemon
