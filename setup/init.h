// Writes a first configuration from an existing Swift folder.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/files.h"
#include "daemon/state/config.h"

namespace bacos::setup {

struct InitRequest {
  Path swift_dir = "/etc/swift";
  std::optional<Path> builder_dir;
  Path out = "/etc/bacos";
  Path state_dir = daemon::Config().state_dir;
  std::vector<std::string> proxies;
  std::vector<Path> proxy_logs;
  std::string mode = "managed";  // or "observe" or "git", in which no agent runs
  bool force = false;

  bool has_agents() const { return mode == "managed"; }
};

struct InitResult {
  std::vector<std::string> files;  // written
  std::vector<std::string> rings;
  std::vector<std::string> next_steps;  // for the operator
  std::vector<std::string> sources;     // the servers' configurations that it followed
};

using Warn = std::function<void(const std::string&)>;

// Throws InputError without an object builder, and Refusal for a configuration that exists, unless
// the request forces it.
InitResult initialise(InitRequest request, const Warn& warn);

}  // namespace bacos::setup
