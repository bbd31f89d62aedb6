// The man page and shell completion, written from the command tree so that they cannot drift.
#pragma once

#include <string>
#include <vector>

namespace bacos::cli {

struct OptionHelp {
  std::string name;   // "--alpha", or "FILE" for a positional argument
  std::string value;  // "A" or "one|two"; empty for a flag
  std::string description;
  bool required = false;

  bool is_positional() const { return !name.starts_with('-'); }
};

struct CommandHelp {
  std::string name;
  std::string full_name;  // "bacos ring show"
  std::string description;
  std::vector<OptionHelp> options;
  std::vector<std::string> examples;
  std::vector<CommandHelp> children;
};

std::string man_page(const CommandHelp& root);
std::string bash_completion(const CommandHelp& root);

}  // namespace bacos::cli
