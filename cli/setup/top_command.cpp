#include <fmt/core.h>
#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <memory>
#include <thread>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "base/units.h"
#include "cli/core/command.h"
#include "cli/core/output.h"
#include "cli/setup/top_report.h"
#include "swift/telemetry/routing_watch.h"

namespace bacos::cli {
namespace {

constexpr double kUsualTopSeconds = 10;
constexpr double kTopWindowSeconds = 60;

struct TopArguments {
  Path state_dir{swift::kDefaultStateDir};
  std::optional<double> seconds;
  int disks = 20;
};

Json look_at(swift::RoutingWatch& proxy) {
  const swift::RoutingWindow window = proxy.look(kTopWindowSeconds);
  return top_document(window.state, window.seconds);
}

[[noreturn]] void watch_proxy(swift::RoutingWatch& proxy, const TopArguments& arguments) {
  while (true) {
    std::this_thread::sleep_for(std::chrono::seconds(1));
    std::string text;
    try {
      text = top_text(look_at(proxy), static_cast<std::size_t>(arguments.disks));
    } catch (const InputError& error) {
      text = printable(error.what()) + "\n";  // most likely the proxy is starting again
    }
    fmt::print("\x1b[H\x1b[2J{}", text);
    if (std::fflush(stdout) != 0) throw Error("cannot write the result: " + errno_text());
  }
}

int show_top(const TopArguments& arguments, const Output& output) {
  swift::RoutingWatch proxy(arguments.state_dir);
  proxy.look(kTopWindowSeconds);
  if (!arguments.seconds && !output.wants_json() && isatty(STDOUT_FILENO) != 0)
    watch_proxy(proxy, arguments);
  std::this_thread::sleep_for(
      std::chrono::duration<double>(arguments.seconds.value_or(kUsualTopSeconds)));
  const Json document = look_at(proxy);
  output.result(document, top_text(document, static_cast<std::size_t>(arguments.disks)));
  return document["slow_disks"].empty() ? kExitOk : kExitFinding;
}

void add_top_command(Command& root) {
  auto arguments = std::make_shared<TopArguments>();
  Command top =
      root.subcommand("top", "Show each disk as this host's proxy sees it, and name the slow ones");
  top.option("--state-dir", arguments->state_dir, "The proxy's bacos_state_dir")
      .value_name("DIR")
      .show_default();
  top.option("--seconds", arguments->seconds,
             "Watch for this long and print once; off a terminal or with --json the default is 10")
      .range(0.1, kDaySeconds);
  top.option("--disks", arguments->disks, "How many disks the table shows")
      .range(1, 1e6)
      .show_default();
  top.example("bacos top");
  top.example("bacos top --seconds 60 --json");
  top.action([arguments](const Output& output) { return show_top(*arguments, output); });
}

const Registration kTop(add_top_command);

}  // namespace
}  // namespace bacos::cli
