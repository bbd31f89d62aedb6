#include <CLI/App.hpp>

#include "base/json.h"
#include "base/text.h"
#include "cli/core/command.h"
#include "cli/core/manual.h"
#include "cli/core/output.h"

namespace bacos::cli {
namespace {

CommandHelp describe_command(const CLI::App& app, const std::string& parent_name = "") {
  CommandHelp help = {.name = app.get_name(), .description = app.get_description()};
  help.full_name = parent_name.empty() ? help.name : parent_name + " " + help.name;
  for (const CLI::Option* option : app.get_options()) {
    std::string description = option->get_description();
    if (!option->get_default_str().empty()) {
      description += " (default " + option->get_default_str() + ")";
    }
    help.options.push_back(
        {option->get_name(), option->get_type_name(), description, option->get_required()});
  }
  const std::string footer = app.get_footer();
  for (const std::string_view line : split(footer, '\n')) {
    if (line.starts_with("  ")) help.examples.emplace_back(trim(line));
  }
  for (const CLI::App* child : app.get_subcommands({})) {
    if (child->get_group().empty()) continue;  // hidden
    help.children.push_back(describe_command(*child, help.full_name));
  }
  return help;
}

void add_manual_commands(Command& root) {
  const auto printing = [root](std::string (*render)(const CommandHelp&)) {
    return [root, render](const Output& output) {
      const std::string text = render(describe_command(root.app()));
      output.result({{"text", text}}, text);
      return kExitOk;
    };
  };
  Command manual = root.subcommand("manual", "Print the man page");
  manual.example("bacos manual | man -l -");
  manual.action(printing(man_page));

  Command completion = root.subcommand("completion", "Print the completion script for bash");
  completion.example("source <(bacos completion)");
  completion.action(printing(bash_completion));
}

const Registration kManualCommands(add_manual_commands);

}  // namespace
}  // namespace bacos::cli
