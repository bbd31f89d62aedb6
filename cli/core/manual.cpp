#include "cli/core/manual.h"

#include <fmt/core.h>

#include "base/text.h"
#include "base/version.h"

namespace bacos::cli {
namespace {

constexpr std::string_view kManIntroduction = R"(.SH SYNOPSIS
.B bacos
.I COMMAND
.RI [ OPTION ]...
.SH DESCRIPTION
Swift spreads requests by disk size, so slow disks saturate while fast ones idle.
bacos measures the disks, watches the workload, and moves the cluster to better ring weights in
small, checked steps.
.PP
Start with
.B bacos init
and
.BR "bacos doctor" .
Every command takes
.B \-\-help
and, to print one JSON document,
.BR \-\-json .
Progress and warnings go to standard error.
.SH COMMANDS
)";

constexpr std::string_view kManEnding = R"(.SH EXIT STATUS
0 on success, 1 for a finding or the refusal of a valid request, 2 for bad input or usage.
.SH ENVIRONMENT
.TP
.B BACOS_URL
The daemon's address.
.TP
.B BACOS_TOKEN
The token to present to the daemon.
.TP
.B NO_COLOR
Switches colour off.
.SH FILES
.TP
.I /etc/bacos/bacos.toml
The daemon's configuration.
.TP
.I /etc/bacos/agent.toml
The agent's configuration.
.TP
.I /usr/share/doc/bacos
The manual, and commented examples of both files.
.SH SEE ALSO
.BR swift\-ring\-builder (1),
.BR fio (1)
)";

constexpr std::string_view kBashFunction = R"(
_bacos() {
  local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
  local command=bacos word offers
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    if _bacos_offers "$command $word:-" > /dev/null; then command="$command $word"; fi
  done
  if [[ $current == -* ]]; then
    offers=$(_bacos_offers "$command:-")
  else
    offers=$(_bacos_offers "$command:$previous" || _bacos_offers "$command:")
  fi
  mapfile -t COMPREPLY < <(compgen -W "$offers" -- "$current")
}
complete -o default -F _bacos bacos
)";

// One line of text, safe at the start of a line.
std::string roff(std::string_view text) {
  std::string escaped = text.starts_with('.') || text.starts_with('\'') ? "\\&" : "";
  for (const char letter : text) {
    if (letter == '\\') {
      escaped += "\\e";
    } else if (letter == '-') {
      escaped += "\\-";
    } else {
      escaped += letter == '\n' ? ' ' : letter;
    }
  }
  return escaped;
}

std::string man_usage(const CommandHelp& command) {
  std::string usage = command.full_name;
  for (const OptionHelp& option : command.options) {
    if (!option.is_positional()) continue;
    usage += option.required ? " " + option.name : " [" + option.name + "]";
  }
  return roff(usage);
}

std::string man_sections(const CommandHelp& parent) {
  std::string text;
  for (const CommandHelp& command : parent.children) {
    text += fmt::format(".SS {}\n{}.\n", man_usage(command), roff(command.description));
    for (const OptionHelp& option : command.options) {
      if (option.name == "--help" || option.name == "--json") continue;
      const std::string value = option.value.empty() ? "" : " \\fI" + roff(option.value) + "\\fR";
      text += fmt::format(".TP\n\\fB{}\\fR{}\n{}{}\n", roff(option.name), value,
                          roff(option.description), option.required ? " (required)" : "");
    }
    for (const std::string& example : command.examples) {
      text += fmt::format(".PP\n.RS 2\n$ {}\n.RE\n", roff(example));
    }
    text += man_sections(command);
  }
  return text;
}

// The arms of a `case` on "COMMAND:-" (options), "COMMAND:" (subcommands) and "COMMAND:--option".
std::string completion_cases(const CommandHelp& command) {
  std::string cases;
  const auto offer = [&](std::string_view context, const std::vector<std::string>& words) {
    cases +=
        fmt::format("    '{}:{}') echo '{}' ;;\n", command.full_name, context, join(words, " "));
  };
  std::vector<std::string> options;
  std::vector<std::string> next_words;
  for (const OptionHelp& option : command.options) {
    std::vector<std::string> choices;
    if (option.value.find('|') != std::string::npos) {
      for (const std::string_view choice : split(option.value, '|')) choices.emplace_back(choice);
    }
    if (option.is_positional()) {
      next_words.insert(next_words.end(), choices.begin(), choices.end());
      continue;
    }
    options.push_back(option.name);
    if (!choices.empty()) offer(option.name, choices);
  }
  for (const CommandHelp& child : command.children) next_words.push_back(child.name);
  offer("-", options);
  if (!next_words.empty()) offer("", next_words);
  for (const CommandHelp& child : command.children) cases += completion_cases(child);
  return cases;
}

}  // namespace

std::string man_page(const CommandHelp& root) {
  return fmt::format(
      ".TH BACOS 1 \"\" \"bacos {}\" \"User Commands\"\n.ad l\n.nh\n.SH NAME\nbacos \\- {}\n{}{}{}",
      version(), roff(root.description), kManIntroduction, man_sections(root), kManEnding);
}

std::string bash_completion(const CommandHelp& root) {
  return fmt::format("_bacos_offers() {{\n  case $1 in\n{}    *) return 1 ;;\n  esac\n}}\n{}",
                     completion_cases(root), kBashFunction);
}

}  // namespace bacos::cli
