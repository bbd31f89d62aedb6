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
  std::vector<std::string> sources;
};

// A JSON string is also a TOML string.
std::string toml_text(const std::string& text) {
  return dump_json(text);
}

std::string toml_path(const Path& path) {
  return toml_text(std::filesystem::absolute(path).lexically_normal());
}

void choose_servers(const InitRequest& request, SwiftSite& site, const Warn& warn) {
  const Path& swift_dir = request.swift_dir;
  for (const swift::ProxyServerConf& proxy : swift::find_proxy_server_confs(swift_dir)) {
    if (site.proxy) {
      warn(fmt::format("{} describes another proxy; the settings come from {} alone",
                       proxy.file.string(), site.proxy->file.string()));
    } else {
      site.proxy = proxy;
      site.sources.push_back(proxy.file);
    }
  }
  const std::vector<swift::ObjectServerConf> servers = swift::find_object_server_confs(swift_dir);
  if (servers.empty() || !request.has_agents()) return;
  site.object_server = servers.front();
  site.sources.push_back(servers.front().file);
  for (const swift::ObjectServerConf& other : servers) {
    if (other.devices_dir == site.object_server.devices_dir) continue;
    warn(fmt::format(
        "{} keeps its disks in {}, but agent.toml names only {}, from {}; an agent serves one "
        "folder, so give each such server an agent with its own address and devices_dir",
        other.file.string(), other.devices_dir.string(), site.object_server.devices_dir.string(),
        site.object_server.file.string()));
  }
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
  choose_servers(request, site, warn);
  site.hosts.insert(request.proxies.begin(), request.proxies.end());
  return site;
}

std::string telemetry_settings(const InitRequest& request, const SwiftSite& site,
                               std::vector<std::string>& steps) {
  const swift::ProxyServerConf proxy = site.proxy.value_or(swift::ProxyServerConf{});
  if (site.proxy && !proxy.logs_requests) {
    steps.push_back(fmt::format(
        "In {}, add proxy-logging to the pipeline, before cache, with 'use = "
        "egg:swift#proxy_logging' under [filter:proxy-logging]. Without it the proxy reports no "
        "requests.",
        proxy.file.string()));
  }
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
  if (proxy.mixes_subrequests) {
    steps.emplace_back(
        "So that a large object's segments are not counted as clients' requests, rename the "
        "pipeline's last proxy-logging to subrequest-logging, and add [filter:subrequest-logging] "
        "with 'use = egg:swift#proxy_logging', 'access_log_route = subrequest' and "
        "'access_log_statsd_metric_prefix = subrequest'.");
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
  if (!steers && request.has_agents()) {
    steps.push_back(fmt::format(
        "To steer reads, replace the 'use' line of the proxy's app section with 'paste.app_factory "
        "= bacos_swift:app_factory' and 'bacos_read_weights = {}', and set read_steering = true.",
        std::filesystem::absolute(request.swift_dir / "read-weights.json").string()));
  }
  const auto with_agents = [&](const std::string& text) {
    return request.has_agents() ? text : "";
  };
  return fmt::format(
      "# The bacos daemon. The example bacos.toml explains every key.\n"
      "version = 1\nstate_dir = {}\n\n"
      "[cluster]\n{}swift_dir = {}\nbuilder_dir = {}\n"
      "proxies = [{}]  # list every proxy: each needs the rings\n\n"
      "[[api.tokens]]\nname = \"admin\"\nrole = \"operator\"\ntoken_file = \"admin.token\"\n\n"
      "{}[telemetry]\n{}\n"
      "[balance]\nmode = \"propose\"  # no data moves until you approve\n{}",
      toml_path(request.state_dir),
      request.has_agents() ? "" : fmt::format("mode = {}\n", toml_text(request.mode)),
      toml_path(request.swift_dir), toml_path(request.builder_dir.value_or(request.swift_dir)),
      join(proxies, ", "), with_agents("[agents]\ntoken_file = \"agent.token\"\n\n"), telemetry,
      with_agents(fmt::format("read_steering = {}  # needs the proxy plug-in\n", steers)));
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

void add_steps_of_mode(const InitRequest& request, const SwiftSite& site,
                       std::vector<std::string>& steps) {
  if (request.mode == "observe") {
    steps.emplace_back(
        "Let the daemon read the builders and reach recon on the storage nodes. It needs nothing "
        "else, and changes nothing.");
  } else if (request.mode == "git") {
    steps.emplace_back(
        "Make sure that builder_dir is your checkout. bacos writes each step's builders, rings and "
        "bacos-step-RING.txt there; commit and deploy them with your own tool.");
  } else {
    if (site.hosts.size() > 1) {
      steps.emplace_back(
          "Copy agent.toml and agent.token to every storage node and proxy. The agent listens on "
          "all addresses; on a network that you do not trust, give it a TLS certificate.");
    }
    steps.emplace_back("Start each agent: systemctl enable --now bacos-agent");
  }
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
    if (name == std::string_view("agent.token") && !request.has_agents()) continue;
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
  std::map<std::string, std::string> files = {
      {"bacos.toml", daemon_settings(request, site, steps)}};
  if (request.has_agents()) files["agent.toml"] = agent_settings(request, site);
  const std::vector<std::string> written = write_settings(request, files);
  add_steps_of_mode(request, site, steps);
  steps.push_back("Check it all: bacos doctor --config " + (request.out / "bacos.toml").string());
  steps.emplace_back("Start the daemon: systemctl enable --now bacos");
  return {written, site.rings, steps, site.sources};
}

}  // namespace bacos::setup
