// What goes into a decision, beside the situation, and what comes out.
#pragma once

#include <cstdint>
#include <exception>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "daemon/decide/draft/jobs.h"
#include "daemon/situation/report.h"
#include "daemon/state/command.h"

namespace bacos::daemon {

struct WaitingCommand {
  std::int64_t ticket = 0;
  Command command;
};

// What is new since the last decision. It belongs to the facts, but is not kept.
struct News {
  std::map<JobKey, FinishedJob> finished;
  std::set<JobKey> running;
  std::map<JobKey, std::string> failed;  // in this cycle, and why; the next may try again
  std::vector<WaitingCommand> commands;  // each is offered again until it has a reply
  std::optional<RingReports> leaders_reports;
};

struct Reply {
  std::int64_t ticket = 0;
  CommandResult result;
  std::exception_ptr failure;  // an InputError, a NotFound, a Refusal or an Error
};

// None of it counts until the controller has committed the state with the audit entries.
struct Decision {
  Situation next;
  std::vector<AuditEntry> audit;
  std::vector<Effect> effects;
  std::vector<JobKey> cancelled;
  std::vector<Reply> replies;
  std::string failure;
};

}  // namespace bacos::daemon
