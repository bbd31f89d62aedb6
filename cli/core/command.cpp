#include "cli/core/command.h"

#include <fmt/core.h>

#include <CLI/CLI.hpp>
#include <charconv>
#include <csignal>
#include <map>

#include "base/error.h"
#include "base/text.h"
#include "base/version.h"
#include "cli/core/help_groups.h"
#include "cli/core/output.h"

namespace bacos::cli {
namespace {

std::vector<void (*)(Command&)>& registered_commands() {
  static std::vector<void (*)(Command&)> adders;
  return adders;
}

// What the parse chose. Run afterwards, so that its errors do not pass through CLI11.
std::function<int()>& chosen_action() {
  static std::function<int()> action;
  return action;
}

// Converting here keeps CLI11's templates out, and refuses the "nan" and "0x10" that it takes.
template <typename Number>
bool convert_argument(const std::string& text, Number& target) {
  if constexpr (std::is_floating_point_v<Number>) {
    const std::optional<double> value = parse_number(text);
    target = value.value_or(0);
    return value.has_value();
  } else {
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), target);
    return error == std::errc() && end == text.data() + text.size();
  }
}

bool convert_argument(const std::string& text, std::string& target) {
  target = text;
  return true;
}

bool convert_argument(const std::string& text, Path& target) {
  target = text;
  return true;
}

template <typename Value>
bool convert_argument(const std::string& text, std::optional<Value>& target) {
  return convert_argument(text, target.emplace());
}

template <typename Value>
bool convert_argument(const std::string& text, std::vector<Value>& target) {
  return convert_argument(text, target.emplace_back());
}

template <typename Value>
constexpr bool kIsList = false;
template <typename Value>
constexpr bool kIsList<std::vector<Value>> = true;

template <typename Value>
std::string default_text(const Value& value) {
  if constexpr (std::is_arithmetic_v<Value>) return fmt::format("{}", value);
  if constexpr (std::is_convertible_v<Value, std::string>) return value;
  return "";
}

const CLI::App& deepest_command(const CLI::App& app) {
  const std::vector<CLI::App*> chosen = app.get_subcommands();
  return chosen.empty() ? app : deepest_command(*chosen.front());
}

std::string full_name(const CLI::App& app) {
  const CLI::App* parent = app.get_parent();
  return parent == nullptr ? app.get_name() : full_name(*parent) + " " + app.get_name();
}

std::string shown_value(const std::string& option, const std::string& value) {
  const bool is_secret =
      option.ends_with("key") || option.ends_with("token") || option.ends_with("password") ||
      option.ends_with("secret") ||
      (value.find("://") != std::string::npos && value.find('@') != std::string::npos);
  if (is_secret) return "(hidden)";
  return value.empty() || value.find(' ') != std::string::npos ? "'" + value + "'" : value;
}

int report_usage_error(const CLI::App& root, std::string cause) {
  const CLI::App& command = deepest_command(root);
  std::vector<std::string> names;
  for (const CLI::App* child : command.get_subcommands({})) names.push_back(child->get_name());
  if (const auto extra = command.remaining(); !extra.empty() && !names.empty()) {
    cause = fmt::format("no command \"{}\"; the nearest is \"{}\"", extra.front(),
                        nearest_name(extra.front(), names));
  }
  fmt::print(stderr, "{}: {}\nSee '{} --help'.\n", root.get_name(), printable(cause),
             full_name(command));
  return kExitBadInput;
}

// The tasks stand indented under one heading, where scripts look for the commands.
class TaskFormatter : public CLI::Formatter {
 public:
  std::string make_subcommands(const CLI::App* app, CLI::AppFormatMode mode) const override {
    const std::string heading = app->get_parent() == nullptr ? "\nSubcommands:\n" : "";
    return heading + CLI::Formatter::make_subcommands(app, mode);
  }

  // Without its aliases.
  std::string make_subcommand(const CLI::App* command) const override {
    return fmt::format("  {:<26}  {}\n", command->get_name(), command->get_description());
  }
};

// Help lists commands by task, whatever order their files were linked in.
class SortedApp : public CLI::App {
 public:
  using CLI::App::App;
  void sort_commands() {
    std::ranges::sort(subcommands_, {}, [](const CLI::App_p& app) {
      return std::pair(help_place_of(app->get_name()).rank, app->get_name());
    });
    for (const CLI::App_p& app : subcommands_)
      app->group(" " + help_place_of(app->get_name()).heading);
  }
};

}  // namespace

Option& Option::required() {
  option_->required();
  return *this;
}

Option& Option::range(double min, double max) {
  option_->check([min, max](const std::string& text) {
    const std::optional<double> value = parse_number(text);
    if (value && *value >= min && *value <= max) return std::string();
    return fmt::format("{} is not a number from {} to {}", text, min, max);
  });
  return *this;
}

Option& Option::percentage() {
  option_->each([name = option_->get_name()](const std::string& text) {
    warn_if_fraction(name, parse_number(text).value_or(0));
  });
  return range(0, 100).value_name("PERCENT");
}

Option& Option::one_of(const std::vector<std::string>& choices) {
  option_->type_name(join(choices, "|"))->check([choices](const std::string& text) {
    if (std::ranges::find(choices, text) != choices.end()) return std::string();
    return fmt::format("{} is not one of {}", text, join(choices, ", "));
  });
  return *this;
}

Option& Option::value_name(const std::string& name) {
  option_->type_name(name);
  return *this;
}

Option& Option::show_default() {
  option_->capture_default_str();
  return *this;
}

Option& Option::from_environment(const std::string& variable) {
  option_->envname(variable);
  return *this;
}

Command Command::subcommand(const std::string& name, const std::string& description) {
  app_->require_subcommand(0, 1);
  return Command(app_->add_subcommand(name, description)->footer(""));
}

template <typename Value>
Option Command::option(const std::string& name, Value& target, const std::string& help) {
  const auto store = [&target](const CLI::results_t& texts) {
    if constexpr (kIsList<Value>) target.clear();
    return std::ranges::all_of(texts, [&](auto& text) { return convert_argument(text, target); });
  };
  CLI::Option* added =
      app_->add_option(name, store, help, false, [&target] { return default_text(target); });
  if (name.starts_with('-')) added->type_name("VALUE");
  if constexpr (kIsList<Value>) {
    added->expected(1, CLI::detail::expected_max_vector_size)
        ->allow_extra_args(!name.starts_with('-'));
  }
  return Option(added);
}

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a type
#define BACOS_OPTION_OF(Value)                                                                    \
  template Option Command::option(const std::string&, Value&, const std::string&);                \
  template Option Command::option(const std::string&, std::optional<Value>&, const std::string&); \
  template Option Command::option(const std::string&, std::vector<Value>&, const std::string&)
// NOLINTEND(bugprone-macro-parentheses)
BACOS_OPTION_OF(std::string);
BACOS_OPTION_OF(Path);
BACOS_OPTION_OF(int);
BACOS_OPTION_OF(std::int64_t);
BACOS_OPTION_OF(std::uint64_t);
BACOS_OPTION_OF(double);
#undef BACOS_OPTION_OF

Option Command::flag(const std::string& name, bool& target, const std::string& help) {
  return Option(app_->add_flag_callback(
      name, [&target] { target = true; }, help));
}

std::vector<std::string> Command::given_options() const {
  std::vector<std::string> names;
  for (const CLI::Option* given : app_->parse_order()) names.push_back(given->get_name());
  return names;
}

std::string Command::command_line() const {
  std::string line = full_name(*app_);
  std::map<const CLI::Option*, std::size_t> shown;
  for (const CLI::Option* given : app_->parse_order()) {
    const std::string name = given->get_name();
    if (given->nonpositional()) line += " " + name;
    const std::size_t index = shown[given]++;
    if (given->get_expected_max() == 0 || index >= given->results().size()) continue;
    line += " " + shown_value(name, given->results()[index]);
  }
  return line;
}

void Command::allow_underscores() {
  std::string name = app_->get_name();
  std::ranges::replace(name, '-', '_');
  if (name != app_->get_name()) app_->alias(name);
}

void Command::example(const std::string& command_line) {
  const std::string footer = app_->get_footer();
  app_->footer(fmt::format("{}\n  {}", footer.empty() ? "Examples:" : footer, command_line));
}

void Command::action(Action run) {
  const CLI::Option* json = app_->add_flag("--json")->description("Print one JSON document");
  app_->callback([run = std::move(run), json] {
    // The deepest command's callback comes first.
    if (!chosen_action()) chosen_action() = [run, json] { return run(Output(json->count() > 0)); };
  });
}

Registration::Registration(void (*add_commands)(Command& root)) noexcept {
  registered_commands().push_back(add_commands);
}

int run_command_line(const std::string& program, const std::string& description, int argc,
                     const char* const* argv) {
  SortedApp app(description, program);
  app.set_version_flag("--version", fmt::format("{} {}", program, version()));
  app.formatter(std::make_shared<TaskFormatter>());
  Command root(&app);
  for (const auto add_commands : registered_commands()) add_commands(root);
  app.sort_commands();
  // A file-size limit must end as an error with a cause, not as a signal.
  std::signal(SIGXFSZ, SIG_IGN);
  try {
    app.parse(argc, argv);
    if (!chosen_action()) {
      fmt::print(stderr, "{}", app.help());
      return kExitBadInput;
    }
    const int exit_code = chosen_action()();
    if (std::fflush(stdout) != 0) throw Error("cannot write the result: " + errno_text());
    return exit_code;
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    return report_usage_error(app, error.what());
  } catch (const std::exception& error) {
    fmt::print(stderr, "{}: {}\n", program, printable(error.what()));
    return dynamic_cast<const InputError*>(&error) != nullptr ? kExitBadInput : kExitFinding;
  }
}

}  // namespace bacos::cli
