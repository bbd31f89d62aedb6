#include "setup/init.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <memory>
#include <set>

#include "agent/node/config.h"
#include "base/digest.h"
#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "net/router.h"
#include "ring/formats/files.h"
#include "ring/naming.h"
#include "swift/conf/servers.h"
#include "swift/telemetry/proxy_log.h"

namespace bacos::setup {
namespace {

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

SwiftSite survey_swift_folder(const InitRequest& request, const Warn& warn) {
  const swift::SwiftConf conf = swift::load_swift_conf(request.swift_dir / "swift.conf");
  const Path builder_dir = request.builder_dir.value_or(request.swift_dir);
  SwiftSite site;
  for (const swift::StoragePolicy& policy : conf.policies) {
    const Path builder = builder_dir / (policy.ring_name() + ".builder");
    if (!std::filesystem::exists(builder)) {
      warn(fmt::format("policy {} is left alone: there is no {}", policy.name, builder.string()));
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
  site.proxy = swift::find_proxy_server_conf(request.swift_dir);
  site.object_server =
      swift::find_object_server_conf(request.swift_dir).value_or(swift::ObjectServerConf{});
  site.hosts.insert(request.proxies.begin(), request.proxies.end());
  return site;
}

std::string telemetry_settings(const InitRequest& request, const SwiftSite& site,
                               std::vector<std::string>& steps) {
  const swift::ProxyServerConf proxy = site.proxy.value_or(swift::ProxyServerConf{});
  if (!request.proxy_logs.empty()) {
    const swift::ProxyLogParser usable(proxy.log_template);
    std::vector<std::string> logs;
    for (const Path& log : request.proxy_logs) logs.push_back(toml_path(log));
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

std::string daemon_settings(const InitRequest& request, const SwiftSite& site,
                            std::vector<std::string>& steps) {
  std::vector<std::string> proxies;
  for (const std::string& proxy : request.proxies) proxies.push_back(toml_text(proxy));
  const std::string telemetry = telemetry_settings(request, site, steps);
  const bool steers = site.proxy && site.proxy->has_plugin;
  if (!steers) {
    steps.push_back(fmt::format(
        "To steer reads, replace the 'use' line of the proxy's app section with 'paste.app_factory "
        "= bacos_swift:app_factory' and 'bacos_read_weights = {}', and set read_steering = true.",
        std::filesystem::absolute(request.swift_dir / "read-weights.json").string()));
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
      toml_path(request.state_dir), toml_path(request.swift_dir),
      toml_path(request.builder_dir.value_or(request.swift_dir)), join(proxies, ", "), telemetry,
      steers);
}

// One file has to fit every node, so it names an address only where there is just one.
std::string agent_listen_address(const std::set<std::string>& hosts) {
  if (hosts.size() == 1) return *hosts.begin();
  const bool ipv6 =
      std::ranges::any_of(hosts, [](auto& host) { return host.find(':') != std::string::npos; });
  return ipv6 ? "::" : "0.0.0.0";
}

std::string agent_settings(const InitRequest& request, const SwiftSite& site) {
  const bool usual_state_dir = request.state_dir == InitRequest().state_dir;
  return fmt::format(
      "# The bacos agent. The example agent.toml explains every key.\n"
      "[agent]\naddress = {}\ntoken_file = \"agent.token\"\nswift_dir = {}\ndevices_dir = {}\n"
      "mount_check = {}\nstate_dir = {}\n",
      toml_text(agent_listen_address(site.hosts)), toml_path(request.swift_dir),
      toml_path(site.object_server.devices_dir), site.object_server.mount_check,
      toml_path(usual_state_dir ? agent::AgentConfig().state_dir : request.state_dir / "agent"));
}

// Stages all before it replaces any. Tokens that exist are kept, since other nodes hold them.
std::vector<std::string> write_settings(const InitRequest& request,
                                        std::map<std::string, std::string> files) {
  for (const auto& [name, content] : files) {
    if (!request.force && std::filesystem::exists(request.out / name)) {
      throw Refusal((request.out / name).string() + " exists; --force replaces it");
    }
  }
  for (const char* name : {"admin.token", "agent.token"}) {
    if (!std::filesystem::exists(request.out / name)) files[name] = random_hex(24) + "\n";
  }
  std::error_code failure;
  std::filesystem::create_directories(request.out, failure);
  if (failure)
    throw Error(fmt::format("{}: cannot create: {}", request.out.string(), failure.message()));
  std::vector<std::unique_ptr<StagedFile>> staged;
  std::vector<std::string> written;
  for (const auto& [name, content] : files) {
    staged.push_back(std::make_unique<StagedFile>(request.out / name, content, 0640));
    written.push_back(request.out / name);
  }
  for (const auto& file : staged) file->commit();
  return written;
}

}  // namespace

InitResult initialise(InitRequest request, const Warn& warn) {
  if (request.proxies.empty()) request.proxies = {"127.0.0.1"};
  const SwiftSite site = survey_swift_folder(request, warn);
  std::vector<std::string> steps;
  const std::vector<std::string> written =
      write_settings(request, {{"bacos.toml", daemon_settings(request, site, steps)},
                               {"agent.toml", agent_settings(request, site)}});
  if (site.hosts.size() > 1) {
    steps.emplace_back(
        "Copy agent.toml and agent.token to every storage node and proxy. The agent listens on "
        "all addresses; on a network that you do not trust, give it a TLS certificate.");
  }
  steps.emplace_back("Start each agent: systemctl enable --now bacos-agent");
  steps.push_back("Check it all: bacos doctor --config " + (request.out / "bacos.toml").string());
  steps.emplace_back("Start the daemon: systemctl enable --now bacos");
  return {written, site.rings, steps};
}

}  // namespace bacos::setup
