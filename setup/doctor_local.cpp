#include <fmt/core.h>
#include <pwd.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <thread>

#include "base/digest.h"
#include "base/error.h"
#include "base/text.h"
#include "ring/check.h"
#include "ring/formats/files.h"
#include "ring/naming.h"
#include "setup/doctor_checks.h"
#include "swift/conf/servers.h"
#include "swift/telemetry/proxy_log.h"

namespace bacos::setup {
namespace {

std::optional<swift::ProxyServerConf> local_proxy(const daemon::Config& config, Checkup& checkup) {
  try {
    return swift::find_proxy_server_conf(config.swift_dir);
  } catch (const InputError& error) {
    checkup.warn(error.what(),
                 "make the proxy's configuration readable, so that it can be checked");
    return std::nullopt;
  }
}

bool daemon_answers(const daemon::ApiConfig& api) {
  net::HttpOptions options;
  options.tls.verify = false;  // no secret is sent, and any reply will do
  return net::HttpClient(options).fetch({.url = daemon::local_url(api) + "/v1/health"}).status != 0;
}

// Returns whether the proxy is known to send here.
bool check_statsd_target(const daemon::Config& config, Checkup& checkup) {
  const std::optional<swift::ProxyServerConf> proxy = local_proxy(config, checkup);
  if (!proxy) return false;
  const swift::TelemetryOptions& ours = config.telemetry;
  const bool any_address = ours.statsd_address == "0.0.0.0" || ours.statsd_address == "::";
  const auto canonical = [](const std::string& host) {
    return host == "localhost" ? "127.0.0.1" : host;
  };
  const bool same_host =
      any_address || canonical(proxy->statsd_host) == canonical(ours.statsd_address);
  const std::string fix = fmt::format(
      "in {}, set log_statsd_host = {} and log_statsd_port = {} under [DEFAULT]; reload the proxy",
      proxy->file.string(), any_address ? "127.0.0.1" : ours.statsd_address,
      ours.statsd_port.value_or(0));
  if (proxy->mixes_subrequests) {
    checkup.warn("the proxy's metrics count a large object's segments as clients' requests",
                 "give the pipeline's last proxy-logging its own section, with access_log_route = "
                 "subrequest and access_log_statsd_metric_prefix = subrequest");
  }
  if (!proxy->logs_requests) {
    checkup.fail("the proxy's pipeline lacks proxy_logging, which reports the requests",
                 "add that filter in " + proxy->file.string());
  } else if (proxy->statsd_host.empty()) {
    checkup.fail("the proxy sends no metrics", "remove any empty access_log_statsd_host; " + fix);
  } else if (proxy->metrics_off) {
    checkup.fail("the proxy has both its legacy and its labelled metrics switched off",
                 fmt::format("in {}, remove statsd_emit_legacy or set statsd_label_mode = "
                             "dogstatsd; reload the proxy",
                             proxy->file.string()));
  } else if (!same_host || proxy->statsd_port != ours.statsd_port) {
    checkup.warn("the proxy sends its metrics to " +
                     ring::host_and_port(proxy->statsd_host, proxy->statsd_port),
                 "unless they are relayed from there: " + fix);
  } else {
    return true;
  }
  return false;
}

std::string tail_of(std::ifstream& file) {
  constexpr std::streamoff kTailBytes = 256 * kKiB;
  const std::streamoff size = file.seekg(0, std::ios::end).tellg();
  std::string tail(std::clamp<std::streamoff>(size, 0, kTailBytes), '\0');
  const auto length = static_cast<std::streamoff>(tail.size());
  file.seekg(size - length).read(tail.data(), length);
  return tail;
}

}  // namespace

std::vector<Diagnosis> check_rings(const daemon::Config& config, std::vector<ExpectedRing>& rings) {
  Checkup checkup("rings");
  std::vector<std::string> names;
  for (const daemon::PolicyConfig& held : config.rings()) {
    const Path& builder_file = held.builder;
    const Path ring_file = ring::ring_path_for(builder_file);
    const std::string rebalance =
        fmt::format("run 'bacos ring rebalance {}', then copy {} to every node",
                    builder_file.string(), ring_file.string());
    std::string fix = "restore the builder from its backups folder; 'bacos ring check' says more";
    try {
      const ring::Builder builder = ring::load_builder(builder_file);
      fix = rebalance;
      const std::string bytes = ring::read_ring_bytes(ring_file);
      const ring::Ring ring = ring::parse_ring(bytes, ring_file.string());
      if (const auto reason = ring::why_frozen(builder)) {
        checkup.fail(*reason, "finish that first, or leave the policy out of cluster.policies");
      } else if (builder.devices_changed || builder.table != ring.table) {
        checkup.warn(builder_file.string() + " has changes that its ring lacks", rebalance);
      }
      rings.push_back({held.ring().name(), md5_hex(bytes), ring.devices});
      names.push_back(held.ring().name());
    } catch (const Error& error) {
      checkup.fail(error.what(), fix);
    }
  }
  return checkup.or_else("builder and ring are sound and agree: " + join(names, ", "));
}

std::vector<Diagnosis> check_permissions(const daemon::Config& config) {
  Checkup checkup("permissions");
  const auto require_writable = [&](Path path, std::string_view fix) {
    const std::string wanted = path;
    // What is missing will be created in the nearest folder that exists.
    path = std::filesystem::absolute(path);
    while (::access(path.c_str(), F_OK) != 0 && errno == ENOENT) path = path.parent_path();
    if (::eaccess(path.c_str(), W_OK) == 0) return;
    checkup.fail(fmt::format("cannot write to {}: {}", wanted, errno_text()),
                 fmt::format(fmt::runtime(fix), wanted));
  };
  const Path builder_dir = std::filesystem::absolute(config.policies.front().builder).parent_path();
  for (const Path& folder : {builder_dir, builder_dir / "backups"}) {
    if (config.only_observes()) break;
    require_writable(folder, "run 'mkdir -p {0} && chgrp swift {0} && chmod g+w {0}'");
  }
  require_writable(config.state_dir, "run 'install -d -o bacos -g bacos {0}'");
  if (::access(config.database().c_str(), F_OK) == 0) {
    require_writable(config.database(), "run 'chown bacos: {0}*'");
  }
  std::error_code ignored;
  const Path config_dir = std::filesystem::absolute(config.file).parent_path();
  for (const auto& entry : std::filesystem::directory_iterator(config_dir, ignored)) {
    const auto others = entry.status(ignored).permissions() & std::filesystem::perms::others_read;
    if (entry.path().extension() == ".token" && others != std::filesystem::perms::none) {
      checkup.warn("every user may read " + entry.path().string(),
                   fmt::format("run 'chmod o-r {}'", entry.path().string()));
    }
  }
  if (::geteuid() == 0 && ::getpwnam("bacos") != nullptr) {
    checkup.warn("checked as root, but the daemon runs as bacos",
                 "run 'sudo -u bacos bacos doctor'");
  }
  return checkup.or_else(config.only_observes() ? "the state can be written"
                                                : "the builders and the state can be written");
}

std::vector<Diagnosis> check_statsd(const daemon::Config& config, double listen_seconds) {
  Checkup checkup("statsd");
  if (!config.telemetry.statsd_port) {
    if (config.telemetry.proxy_logs.empty()) {
      checkup.fail("the daemon would see no workload",
                   "set telemetry.statsd or telemetry.proxy_logs");
    }
    return checkup.or_else("not used");
  }
  const bool sends_here = check_statsd_target(config, checkup);
  try {
    swift::TelemetryIntake intake({config.telemetry.statsd_address, config.telemetry.statsd_port});
    std::this_thread::sleep_for(std::chrono::duration<double>(listen_seconds));
    const double requests = intake.drain().all_policies().requests();
    if (requests > 0)
      return Checkup("statsd").or_else(fmt::format("heard {:.0f} object requests", requests));
  } catch (const Error& error) {
    if (daemon_answers(config.api)) return checkup.or_else("the daemon is listening");
    checkup.fail(error.what(),
                 "choose a free port in telemetry.statsd, or use telemetry.proxy_logs");
    return checkup.or_else("");
  }
  checkup.warn(fmt::format("heard no object request in {} s", listen_seconds),
               sends_here
                   ? "if the cluster is not idle, reload the proxy"
                   : "point the proxy's log_statsd_host and log_statsd_port at telemetry.statsd");
  return checkup.or_else("");
}

std::vector<Diagnosis> check_proxy_logs(const daemon::Config& config) {
  if (config.telemetry.proxy_logs.empty()) return {};
  Checkup checkup("proxy logs");
  const std::string template_fix = "copy the proxy's log_msg_template to telemetry.log_template";
  try {
    const swift::ProxyLogParser parser(config.telemetry.log_template);
    for (const Path& log : config.telemetry.proxy_logs) {
      std::ifstream file(log, std::ios::binary);
      if (!file) {
        checkup.fail(fmt::format("{}: cannot read: {}", log.string(), errno_text()),
                     "correct telemetry.proxy_logs, or add the user bacos to the log's group");
        continue;
      }
      const std::string tail = tail_of(file);
      if (std::ranges::none_of(split(tail, '\n'),
                               [&](auto line) { return parser.parse(line).has_value(); })) {
        checkup.warn(log.string() + " ends with no access line", "if it has some, " + template_fix);
      }
    }
  } catch (const InputError& error) {
    checkup.fail(error.what(), "add that to the proxy's log_msg_template, and " + template_fix);
  }
  return checkup.or_else("their access lines can be read");
}

std::vector<Diagnosis> check_plugin(const daemon::Config& config) {
  Checkup checkup("plug-in");
  const bool wanted = config.balance.limits.read_steering;
  const std::optional<swift::ProxyServerConf> proxy = local_proxy(config, checkup);
  const Path weights = std::filesystem::absolute(config.swift_dir / "read-weights.json");
  const std::string fix = fmt::format(
      "replace the 'use' line of the proxy's app section with 'paste.app_factory = "
      "bacos_swift:app_factory' and 'bacos_read_weights = {}'; reload the proxy",
      weights.string());
  if (!config.agents.enabled) {
    checkup.warn("reads are not steered, which gives up much of the gain",
                 "run the agents: they install the read weights");
  } else if (!wanted) {
    const bool ready = proxy && proxy->has_plugin;
    checkup.warn("reads are not steered, which gives up much of the gain",
                 (ready ? "" : fix + "; then ") + "set balance.read_steering = true");
  } else if (!proxy) {
    checkup.warn("no proxy is configured on this machine, so the plug-in was not checked",
                 "run 'bacos doctor' on a proxy");
  } else if (!proxy->has_plugin) {
    checkup.fail(proxy->file.string() + " does not load the plug-in",
                 fix + "; or set balance.read_steering = false");
  } else if (std::filesystem::weakly_canonical(proxy->read_weights) !=
             std::filesystem::weakly_canonical(weights)) {
    checkup.fail(
        "the plug-in does not read the file that the agent installs",
        fmt::format("in {}, set bacos_read_weights = {}", proxy->file.string(), weights.string()));
  }
  return checkup.or_else("this machine's proxy is set to steer reads");
}

}  // namespace bacos::setup
