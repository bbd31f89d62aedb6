#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/files.h"

namespace CLI {
class App;
class Option;
}  // namespace CLI

// A thin front for CLI11, whose header is too heavy to compile once per command. A command file:
//
//   void add_greet_commands(Command& root) {
//     auto name = std::make_shared<std::string>();
//     Command greet = root.subcommand("greet", "Say hello");
//     greet.option("NAME", *name, "Whom to greet").required();
//     greet.example("bacos greet world");
//     greet.action([name](const Output& output) { ...; return kExitOk; });
//   }
//   const Registration kGreet(add_greet_commands);
namespace bacos::cli {

class Output;

constexpr int kExitOk = 0;
constexpr int kExitFinding = 1;
constexpr int kExitBadInput = 2;

class Option {
 public:
  explicit Option(CLI::Option* option) : option_(option) {}

  Option& required();
  Option& range(double min, double max);
  // From 0 to 100. A value between 0 and 1 gets a warning, since it may be meant as a fraction.
  Option& percentage();
  Option& one_of(const std::vector<std::string>& choices);
  Option& value_name(const std::string& name);
  Option& show_default();
  Option& from_environment(const std::string& variable);

 private:
  CLI::Option* option_;
};

// A handle: the root owns the tree. Targets of options must live as long as the action.
class Command {
 public:
  using Action = std::function<int(const Output&)>;

  explicit Command(CLI::App* app) : app_(app) {}

  Command subcommand(const std::string& name, const std::string& description);
  // "--name" is an option, "NAME" a positional argument. Value is std::string, Path, int,
  // std::int64_t, std::uint64_t or double, or an optional or a vector of one. A vector option
  // takes one value each time it is given.
  template <typename Value>
  Option option(const std::string& name, Value& target, const std::string& help);
  Option flag(const std::string& name, bool& target, const std::string& help);
  // Also answers to "set_weight" if it is named "set-weight".
  void allow_underscores();
  void example(const std::string& command_line);
  // Also adds --json. The action returns the exit code, or throws an error of base/error.h.
  void action(Action run);

  // The names of those on the command line, once it has been parsed.
  std::vector<std::string> given_options() const;
  // The command and what was given to it, without secrets.
  std::string command_line() const;

  CLI::App& app() const { return *app_; }

 private:
  CLI::App* app_;
};

// Adds commands to the root when the program starts.
struct Registration {
  explicit Registration(void (*add_commands)(Command& root)) noexcept;
};

// Parses the arguments, runs the chosen action and returns the exit code.
int run_command_line(const std::string& program, const std::string& description, int argc,
                     const char* const* argv);

}  // namespace bacos::cli
