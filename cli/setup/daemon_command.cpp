#include <unistd.h>

#include <cerrno>
#include <memory>

#include "api/server/daemon_api.h"
#include "base/log.h"
#include "base/process/service_signals.h"
#include "cli/core/command.h"
#include "daemon/loop/live_service.h"

namespace bacos::cli {
namespace {

// `bacos doctor` cannot see this, since it runs outside the service's sandbox.
void warn_of_read_only_folders(const daemon::Config& config) {
  const Path builder_dir = std::filesystem::absolute(config.policies.front().builder).parent_path();
  for (const Path& folder : {builder_dir, builder_dir / "backups"}) {
    if (::eaccess(folder.c_str(), W_OK) == 0 || errno != EROFS) continue;
    log::warning(
        "no ring can change while {} is read-only; under systemd, list it in ReadWritePaths",
        std::filesystem::weakly_canonical(folder).string());
  }
}

int run_daemon(const Path& config_file) {
  ServiceSignals signals;
  const daemon::Config config = daemon::load_config(config_file);
  // A busy port or a bad certificate must stop the daemon before it can change a ring.
  { const net::HttpServer rehearsal(api::server_options(config.api), {}); }
  if (!config.only_observes()) warn_of_read_only_folders(config);

  const std::unique_ptr<daemon::Service> service = daemon::start_service(config);
  net::HttpServer server(api::server_options(config.api), api::daemon_routes(*service));
  log::info("listening on {}", server.url());

  const auto reload = [&] {
    const daemon::Config changed = daemon::load_config(config_file);
    server.reload(api::server_options(changed.api));
    service->reconfigure(changed);
  };
  signals.run_until_stopped({.reload = reload, .healthy = [&] { return service->alive(); }});
  log::info("stopping");
  exit_at_the_latest_after(std::chrono::milliseconds(800));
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
