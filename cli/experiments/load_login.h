// How the commands that generate load reach Swift and log in.
#pragma once

#include "cli/core/command.h"
#include "swift/load/load.h"

namespace bacos::cli {

// Secrets come from files or the environment: any user can read a process's arguments.
struct LoginArguments {
  swift::LoadTarget target;
  Path key_file;
  Path token_file;
  bool insecure = false;
  double timeout_s = 60;
};

void add_login_options(Command& command, LoginArguments& arguments);

// Reads the secrets, and fills gaps from the environment.
swift::LoadTarget load_target(const LoginArguments& arguments);

}  // namespace bacos::cli
