// What is wrong with the cluster and where, in sentences. Pure.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "daemon/loop/snapshot.h"

namespace bacos::api {

enum class Severity : std::uint8_t {
  kOk,
  kNotice,    // nothing is broken, but something waits for the operator
  kWarning,   // clients or data are worse off than they should be
  kCritical,  // requests fail, a server is lost, or the daemon cannot do its work
};

const char* severity_name(Severity severity);

struct Finding {
  Severity severity = Severity::kWarning;
  std::string kind;         // an alert's kind, a disk's condition, or such as "errors"
  std::string message;      // one sentence
  std::string advice;       // the details, and what to do
  std::string disk_search;  // finds the disks that it is about; empty if it is about none
  std::optional<daemon::RingId> ring;  // whose proposal or rollout it is about
};

struct Summary {
  Severity severity = Severity::kOk;
  std::string headline;           // the gravest finding's message, or that all is well
  std::vector<Finding> findings;  // the gravest first; their number does not grow with the disks'
};

Summary summarise(const daemon::Snapshot& snapshot, bool is_stale);

}  // namespace bacos::api
