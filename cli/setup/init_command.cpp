#include <fmt/core.h>

#include <memory>

#include "api/documents/setup_documents.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/command.h"
#include "cli/core/output.h"
#include "setup/init.h"

namespace bacos::cli {
namespace {

int run_init(const Output& output, const setup::InitRequest& request) {
  const setup::InitResult result = setup::initialise(request, print_warning);
  std::string text = fmt::format("Found the rings {}.\n", join(result.rings, ", "));
  for (const std::string& file : result.sources) text += fmt::format("Read {}\n", printable(file));
  for (const std::string& file : result.files) text += fmt::format("Wrote {}\n", printable(file));
  text += "\nNext:\n";
  int number = 0;
  for (const std::string& step : result.next_steps)
    text += fmt::format("{}. {}\n", ++number, printable(step));
  output.result(api::init_document(result), text);
  return kExitOk;
}

void add_init_commands(Command& root) {
  auto given = std::make_shared<setup::InitRequest>();
  Command init = root.subcommand("init", "Write a configuration from an existing Swift folder");
  init.option("--swift-dir", given->swift_dir, "Holds swift.conf").value_name("DIR").show_default();
  init.option("--builder-dir", given->builder_dir, "Holds the builders, if that is elsewhere")
      .value_name("DIR");
  init.option("--out", given->out, "Where to write").value_name("DIR").show_default();
  init.option("--state-dir", given->state_dir, "For the database").value_name("DIR").show_default();
  init.option("--proxy", given->proxies, "Each proxy; by default this machine").value_name("HOST");
  init.option("--proxy-log", given->proxy_logs, "Follow this log instead of taking StatsD metrics")
      .value_name("FILE");
  init.option("--mode", given->mode,
              "Whether the daemon only watches, writes steps for you to deploy, or deploys them")
      .one_of({"observe", "git", "managed"})
      .show_default();
  init.flag("--force", given->force, "Replace an existing configuration; tokens are kept");
  init.example("sudo bacos init");
  init.example("bacos init --swift-dir ./swift --out ./bacos --state-dir ./bacos/state");
  init.action([given](const Output& output) { return run_init(output, *given); });
}

const Registration kInitCommands(add_init_commands);

}  // namespace
}  // namespace bacos::cli
