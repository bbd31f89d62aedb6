#include <fmt/core.h>
#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <deque>
#include <memory>
#include <thread>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/command.h"
#include "cli/core/output.h"
#include "cli/setup/top_report.h"

namespace bacos::cli {
namespace {

constexpr double kUsualTopSeconds = 10;
constexpr double kTopWindowSeconds = 60;
// A look at 10,000 disks takes 5 MB, so only a few are kept.
constexpr double kSecondsBetweenKeptLooks = 10;

struct TopArguments {
  Path state_dir{swift::kDefaultStateDir};
  std::optional<double> seconds;
  int disks = 20;
};

struct ProxyLook {
  explicit ProxyLook(const Path& state_dir) : state(swift::read_routing_state(state_dir)) {}

  double seconds_since(const ProxyLook& earlier) const {
    return std::chrono::duration<double>(at - earlier.at).count();
  }

  Json document_since(const ProxyLook& earlier) const {
    swift::RoutingState window = state;
    // A new file has counted from nothing.
    if (earlier.state.file_id == state.file_id)
      window.disks = classifier::traffic_between(earlier.state.disks, std::move(window.disks));
    return top_document(window, seconds_since(earlier));
  }

  swift::RoutingState state;
  std::chrono::steady_clock::time_point at = std::chrono::steady_clock::now();
};

[[noreturn]] void watch_proxy(const TopArguments& arguments) {
  std::deque<ProxyLook> kept{ProxyLook(arguments.state_dir)};
  while (true) {
    std::this_thread::sleep_for(std::chrono::seconds(1));
    std::string text;
    try {
      ProxyLook look(arguments.state_dir);
      while (kept.size() > 1 && (look.seconds_since(kept[1]) >= kTopWindowSeconds ||
                                 kept.front().state.file_id != look.state.file_id))
        kept.pop_front();
      text = top_text(look.document_since(kept.front()), static_cast<std::size_t>(arguments.disks));
      if (look.seconds_since(kept.back()) >= kSecondsBetweenKeptLooks)
        kept.push_back(std::move(look));
    } catch (const InputError& error) {
      text = printable(error.what()) + "\n";  // most likely the proxy is starting again
    }
    fmt::print("\x1b[H\x1b[2J{}", text);
    if (std::fflush(stdout) != 0) throw Error("cannot write the result: " + errno_text());
  }
}

int show_top(const TopArguments& arguments, const Output& output) {
  if (!arguments.seconds && !output.wants_json() && isatty(STDOUT_FILENO) != 0)
    watch_proxy(arguments);
  const ProxyLook first(arguments.state_dir);
  std::this_thread::sleep_for(
      std::chrono::duration<double>(arguments.seconds.value_or(kUsualTopSeconds)));
  const Json document = ProxyLook(arguments.state_dir).document_since(first);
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
      .range(0.1, 86400);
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
