#include <memory>

#include "api/daemon_api.h"
#include "api/service_lifecycle.h"
#include "base/log.h"
#include "cli/command.h"

namespace bacos::cli {
namespace {

int run_daemon(const Path& config_file) {
  api::ServiceSignals signals;
  const daemon::Config config = daemon::load_config(config_file);
  // A busy port or a bad certificate must stop the daemon before it can change a ring.
  { const api::HttpServer rehearsal(api::server_options(config.api), {}); }

  const std::unique_ptr<daemon::Service> service = daemon::start_service(config);
  api::HttpServer server(api::server_options(config.api), api::daemon_routes(*service));
  log::info("listening on {}", server.url());

  const auto reload = [&] {
    const daemon::Config changed = daemon::load_config(config_file);
    server.reload(api::server_options(changed.api));
    service->reconfigure(changed);
  };
  signals.run_until_stopped({.reload = reload, .healthy = [&] { return service->alive(); }});
  log::info("stopping");
  return kExitOk;
}

void add_daemon_commands(Command& root) {
  auto config_file = std::make_shared<Path>("/etc/bacos/bacos.toml");
  Command command = root.subcommand("daemon", "Watch the cluster and balance it; runs on a proxy");
  command.option("--config", *config_file, "The configuration, which SIGHUP reads again")
      .value_name("FILE")
      .show_default();
  command.example("bacos daemon --config /etc/bacos/bacos.toml");
  command.action([config_file](const Output&) { return run_daemon(*config_file); });
}

const Registration kDaemonCommands(add_daemon_commands);

}  // namespace
}  // namespace bacos::cli
