// What the commands that talk to a daemon share.
#pragma once

#include <chrono>
#include <cstdint>
#include <string>

#include "api/client/client.h"
#include "cli/core/command.h"

namespace bacos::cli {

inline constexpr auto kPollInterval = std::chrono::milliseconds(500);

// Where the daemon is, and how to prove who calls.
class Remote {
 public:
  // This object must outlive the command's action.
  void add_options(Command& command);
  // Options come first, then the environment, then the configuration file. Throws InputError.
  api::ClientOptions client_options() const;

 private:
  std::string url_;
  Path config_file_;
  Path token_file_;
  Path ca_file_;
};

}  // namespace bacos::cli
