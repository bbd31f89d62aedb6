#include <fmt/core.h>

#include <algorithm>
#include <memory>
#include <set>

#include "agent/node/config.h"
#include "base/digest.h"
#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/command.h"
#include "cli/core/output.h"
#include "daemon/state/config.h"
#include "net/router.h"
#include "ring/formats/files.h"
#include "ring/naming.h"
#include "swift/conf/servers.h"
#include "swift/telemetry/proxy_log.h"

namespace bacos::cli {
namespace {

struct InitArguments {
  Path swift_dir = "/etc/swift";
  std::optional<Path> builder_dir;
  Path out = "/etc/bacos";
  Path state_dir = daemon::Config().state_dir;
  std::vector<std::string> proxies;
  std::vector<Path> proxy_logs;
  bool force = false;
};

// What the Swift folder tells.
struct SwiftSite {
  std::set<std::string> hosts;
  std::vector<std::string> rings;
  std::optional<swift::ProxyServerConf> proxy;
  swift::ObjectServerConf object_server;
};

// A JSON string is also a TOML string.
std::string toml_text(const std::string& text) {
  return dump_json(text);
}

std::string toml_path(const Path& path) {
  return toml_text(std::filesystem::absolute(path).lexically_normal());
}

SwiftSite survey_swift_folder(const InitArguments& arguments) {
  const swift::SwiftConf conf = swift::load_swift_conf(arguments.swift_dir / "swift.conf");
  const Path builder_dir = arguments.builder_dir.value_or(arguments.swift_dir);
  SwiftSite site;
  for (const swift::StoragePolicy& policy : conf.policies) {
    const Path builder = builder_dir / (policy.ring_name() + ".builder");
    if (!std::filesystem::exists(builder)) {
      print_warning(
          fmt::format("policy {} is left alone: there is no {}", policy.name, builder.string()));
      continue;
    }
    site.rings.push_back(policy.ring_name());
    for (const auto& device : ring::load_builder(builder).devices) {
      if (device) site.hosts.insert(device->ip);
    }
  }
  if (site.rings.empty()) {
    throw InputError(fmt::format("{} holds no object builder; name their folder with --builder-dir",
                                 builder_dir.string()));
  }
  site.proxy = swift::find_proxy_server_conf(arguments.swift_dir);
  site.object_server =
      swift::find_object_server_conf(arguments.swift_dir).value_or(swift::ObjectServerConf{});
  site.hosts.insert(arguments.proxies.begin(), arguments.proxies.end());
  return site;
}

std::string telemetry_settings(const InitArguments& arguments, const SwiftSite& site,
                               std::vector<std::string>& steps) {
  const swift::ProxyServerConf proxy = site.proxy.value_or(swift::ProxyServerConf{});
  if (!arguments.proxy_logs.empty()) {
    const swift::ProxyLogParser usable(proxy.log_template);
    std::vector<std::string> logs;
    for (const Path& log : arguments.proxy_logs) logs.push_back(toml_path(log));
    return fmt::format("statsd = \"\"\nproxy_logs = [{}]\nlog_template = {}\n", join(logs, ", "),
                       toml_text(proxy.log_template));
  }
  const bool sends_here = net::is_loopback(proxy.statsd_host);
  if (proxy.statsd_host.empty()) {
    steps.emplace_back(
        "In proxy-server.conf, set log_statsd_host = 127.0.0.1 under [DEFAULT], and reload the "
        "proxy.");
  } else if (!sends_here) {
    steps.push_back(fmt::format(
        "The proxy sends its metrics to {}. Relay them to 127.0.0.1:{}, or run 'bacos init --force "
        "--proxy-log FILE' to follow its log.",
        proxy.statsd_host, proxy.statsd_port));
  }
  if (proxy.metrics_off) {
    steps.emplace_back(
        "In proxy-server.conf, remove statsd_emit_legacy or set statsd_label_mode = dogstatsd, and "
        "reload the proxy.");
  }
  const std::string host = sends_here ? proxy.statsd_host : "127.0.0.1";
  return fmt::format("statsd = {}\n", toml_text(ring::host_and_port(host, proxy.statsd_port)));
}

std::string daemon_settings(const InitArguments& arguments, const SwiftSite& site,
                            std::vector<std::string>& steps) {
  std::vector<std::string> proxies;
  for (const std::string& proxy : arguments.proxies) proxies.push_back(toml_text(proxy));
  const std::string telemetry = telemetry_settings(arguments, site, steps);
  const bool steers = site.proxy && site.proxy->has_plugin;
  if (!steers) {
    steps.push_back(fmt::format(
        "To steer reads, replace the 'use' line of the proxy's app section with 'paste.app_factory "
        "= bacos_swift:app_factory' and 'bacos_read_weights = {}', and set read_steering = true.",
        std::filesystem::absolute(arguments.swift_dir / "read-weights.json").string()));
  }
  return fmt::format(
      "# The bacos daemon. The example bacos.toml explains every key.\n"
      "version = 1\nstate_dir = {}\n\n"
      "[cluster]\nswift_dir = {}\nbuilder_dir = {}\n"
      "proxies = [{}]  # list every proxy: each needs the rings\n\n"
      "[[api.tokens]]\nname = \"admin\"\nrole = \"operator\"\ntoken_file = \"admin.token\"\n\n"
      "[agents]\ntoken_file = \"agent.token\"\n\n"
      "[telemetry]\n{}\n"
      "[balance]\nmode = \"propose\"  # no data moves until you approve\n"
      "read_steering = {}  # needs the proxy plug-in\n",
      toml_path(arguments.state_dir), toml_path(arguments.swift_dir),
      toml_path(arguments.builder_dir.value_or(arguments.swift_dir)), join(proxies, ", "),
      telemetry, steers);
}

// One file has to fit every node, so it names an address only where there is just one.
std::string agent_listen_address(const std::set<std::string>& hosts) {
  if (hosts.size() == 1) return *hosts.begin();
  const bool ipv6 =
      std::ranges::any_of(hosts, [](auto& host) { return host.find(':') != std::string::npos; });
  return ipv6 ? "::" : "0.0.0.0";
}

std::string agent_settings(const InitArguments& arguments, const SwiftSite& site) {
  const bool usual_state_dir = arguments.state_dir == InitArguments().state_dir;
  return fmt::format(
      "# The bacos agent. The example agent.toml explains every key.\n"
      "[agent]\naddress = {}\ntoken_file = \"agent.token\"\nswift_dir = {}\ndevices_dir = {}\n"
      "mount_check = {}\nstate_dir = {}\n",
      toml_text(agent_listen_address(site.hosts)), toml_path(arguments.swift_dir),
      toml_path(site.object_server.devices_dir), site.object_server.mount_check,
      toml_path(usual_state_dir ? agent::AgentConfig().state_dir : arguments.state_dir / "agent"));
}

// Stages all before it replaces any. Tokens that exist are kept, since other nodes hold them.
std::vector<std::string> write_settings(const InitArguments& arguments,
                                        std::map<std::string, std::string> files) {
  for (const auto& [name, content] : files) {
    if (!arguments.force && std::filesystem::exists(arguments.out / name)) {
      throw Refusal((arguments.out / name).string() + " exists; --force replaces it");
    }
  }
  for (const char* name : {"admin.token", "agent.token"}) {
    if (!std::filesystem::exists(arguments.out / name)) files[name] = random_hex(24) + "\n";
  }
  std::error_code failure;
  std::filesystem::create_directories(arguments.out, failure);
  if (failure)
    throw Error(fmt::format("{}: cannot create: {}", arguments.out.string(), failure.message()));
  std::vector<std::unique_ptr<StagedFile>> staged;
  std::vector<std::string> written;
  for (const auto& [name, content] : files) {
    staged.push_back(std::make_unique<StagedFile>(arguments.out / name, content, 0640));
    written.push_back(arguments.out / name);
  }
  for (const auto& file : staged) file->commit();
  return written;
}

int run_init(const Output& output, InitArguments arguments) {
  if (arguments.proxies.empty()) arguments.proxies = {"127.0.0.1"};
  const SwiftSite site = survey_swift_folder(arguments);
  std::vector<std::string> steps;
  const std::vector<std::string> written =
      write_settings(arguments, {{"bacos.toml", daemon_settings(arguments, site, steps)},
                                 {"agent.toml", agent_settings(arguments, site)}});
  if (site.hosts.size() > 1) {
    steps.emplace_back(
        "Copy agent.toml and agent.token to every storage node and proxy. The agent listens on "
        "all addresses; on a network that you do not trust, give it a TLS certificate.");
  }
  steps.emplace_back("Start each agent: systemctl enable --now bacos-agent");
  steps.push_back("Check it all: bacos doctor --config " + (arguments.out / "bacos.toml").string());
  steps.emplace_back("Start the daemon: systemctl enable --now bacos");

  std::string text = fmt::format("Found the rings {}.\n", join(site.rings, ", "));
  for (const std::string& file : written) text += fmt::format("Wrote {}\n", printable(file));
  text += "\nNext:\n";
  int number = 0;
  for (const std::string& step : steps) text += fmt::format("{}. {}\n", ++number, printable(step));
  output.result({{"files", written}, {"rings", site.rings}, {"next_steps", steps}}, text);
  return kExitOk;
}

void add_init_commands(Command& root) {
  auto given = std::make_shared<InitArguments>();
  Command init = root.subcommand("init", "Write a configuration from an existing Swift folder");
  init.option("--swift-dir", given->swift_dir, "Holds swift.conf").value_name("DIR").show_default();
  init.option("--builder-dir", given->builder_dir, "Holds the builders, if that is elsewhere")
      .value_name("DIR");
  init.option("--out", given->out, "Where to write").value_name("DIR").show_default();
  init.option("--state-dir", given->state_dir, "For the database").value_name("DIR").show_default();
  init.option("--proxy", given->proxies, "Each proxy; by default this machine").value_name("HOST");
  init.option("--proxy-log", given->proxy_logs, "Follow this log instead of taking StatsD metrics")
      .value_name("FILE");
  init.flag("--force", given->force, "Replace an existing configuration; tokens are kept");
  init.example("sudo bacos init");
  init.example("bacos init --swift-dir ./swift --out ./bacos --state-dir ./bacos/state");
  init.action([given](const Output& output) { return run_init(output, *given); });
}

const Registration kInitCommands(add_init_commands);

}  // namespace
}  // namespace bacos::cli
