#include "swift/conf/servers.h"

#include <algorithm>
#include <iterator>
#include <set>
#include <sstream>

#include "base/scan.h"
#include "base/text.h"
#include "swift/conf/ini.h"

namespace bacos::swift {
namespace {

struct ServerIni {
  Path file;
  std::map<std::string, IniSection> sections;

  // In paste's files [DEFAULT] beats a section's own key, unless that is written "set KEY".
  std::string value(const std::string& section, const std::string& key,
                    const std::string& fallback = "") {
    const std::string plain =
        ini_value(sections["DEFAULT"], key, ini_value(sections[section], key, fallback));
    const std::string written = ini_value(sections[section], "set " + key, plain);
    sections[section].emplace("here", std::filesystem::absolute(file).parent_path());
    return ini_interpolated(sections[section], written).value_or(written);
  }

  bool flag(const std::string& section, const std::string& key, bool fallback) {
    return ini_flag({{key, value(section, key, fallback ? "true" : "false")}}, key, fallback);
  }

  std::vector<std::string> pipeline() {
    std::istringstream names(value("pipeline:main", "pipeline"));
    return {std::istream_iterator<std::string>(names), {}};
  }

  std::string app_section() {
    const std::vector<std::string> names = pipeline();
    return "app:" + (names.empty() ? "main" : names.back());
  }

  // Empty if the file describes no server.
  std::string app_code() {
    return value(app_section(), "use") + value(app_section(), "paste.app_factory");
  }
};

std::set<Path> conf_entries_in(const Path& folder) {
  std::set<Path> entries;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(folder, ignored)) {
    const std::string name = entry.path().filename();
    if (!name.starts_with('.') && (name.ends_with(".conf") || name.ends_with(".conf.d"))) {
      entries.insert(entry.path());
    }
  }
  return entries;
}

ServerIni load_server_ini(const Path& file) {
  std::string text;
  for (const Path& part :
       std::filesystem::is_directory(file) ? conf_entries_in(file) : std::set{file}) {
    text += read_text_file(part, kMiB) + "\n";
  }
  return {file, parse_ini(text, file.string(), IniKeys::kAsWritten)};
}

// The likeliest first. Deployment tools put the files of the expirer, of internal clients and of
// replication servers beside the server's own.
std::vector<ServerIni> find_server_inis(const Path& swift_dir, const std::string& server) {
  std::vector<Path> files = {swift_dir / (server + ".conf"), swift_dir / (server + ".conf.d")};
  for (const Path& file : conf_entries_in(swift_dir)) {
    const std::string name = file.filename();
    if (name.starts_with(server) && std::ranges::count(files, file) == 0) files.push_back(file);
  }
  std::ranges::copy(conf_entries_in(swift_dir / server), std::back_inserter(files));
  std::vector<ServerIni> serving;
  std::vector<ServerIni> replicating;
  std::vector<ServerIni> without_app;
  for (const Path& file : files) {
    const auto is_named = [&](const char* word) {
      return file.filename().string().find(word) != std::string::npos;
    };
    std::error_code ignored;
    if (!std::filesystem::exists(file, ignored) || is_named("expirer") ||
        is_named("internal-client") || is_named("reconciler")) {
      continue;
    }
    ServerIni ini = load_server_ini(file);
    const std::string code = ini.app_code();
    if (server == "object-server" && code.find("proxy") != std::string::npos) continue;
    const bool replicates = ini.flag(ini.app_section(), "replication_server", false);
    (code.empty() ? without_app : replicates ? replicating : serving).push_back(std::move(ini));
  }
  if (!serving.empty()) return serving;
  return replicating.empty() ? without_app : replicating;
}

// An access_ key wins even when it is empty.
std::string logging_value(ServerIni& ini, const std::string& section, const std::string& key) {
  return ini.value(section, "access_" + key, ini.value(section, key));
}

void read_proxy_logging(ServerIni& ini, const std::string& section, ProxyServerConf& proxy) {
  proxy.logs_requests = true;
  proxy.statsd_host = logging_value(ini, section, "log_statsd_host");
  proxy.statsd_port = number_up_to(logging_value(ini, section, "log_statsd_port"), 65535)
                          .value_or(proxy.statsd_port);
  proxy.metrics_off = !ini.flag(section, "statsd_emit_legacy", true) &&
                      to_lower(ini.value(section, "statsd_label_mode", "disabled")) == "disabled";
  proxy.log_template = ini.value(section, "log_msg_template");
}

// Whether a later proxy_logging, which sees only subrequests, reports them as the first one would.
// Filters with the same route share one StatsD client, whatever their other settings say.
bool mixes_subrequests(ServerIni& ini, const std::string& first, const std::string& later) {
  const auto route = [&](const std::string& section) {
    return ini.value(section, "access_log_route", "proxy-access");
  };
  const bool is_marked =
      logging_value(ini, later, "log_statsd_metric_prefix").find("subrequest") != std::string::npos;
  const bool goes_elsewhere =
      logging_value(ini, later, "log_statsd_host") != logging_value(ini, first, "log_statsd_host");
  return route(later) == route(first) || !(is_marked || goes_elsewhere);
}

ProxyServerConf proxy_server_in(ServerIni& ini) {
  ProxyServerConf proxy{.file = ini.file};
  std::string first_logging;
  for (const std::string& name : ini.pipeline()) {
    const std::string filter = "filter:" + name;
    const std::string code = ini.value(filter, "use") + ini.value(filter, "paste.filter_factory");
    if (code.find("proxy_logging") == std::string::npos &&
        code.find("proxy-logging") == std::string::npos) {
      continue;
    }
    // The first one sees the clients' requests.
    if (proxy.logs_requests) {
      proxy.mixes_subrequests |= mixes_subrequests(ini, first_logging, filter);
    } else {
      first_logging = filter;
      read_proxy_logging(ini, filter, proxy);
    }
  }
  const std::string app = ini.app_section();
  // paste prefers "use" to a factory.
  proxy.has_plugin = ini.value(app, "paste.app_factory") == "bacos_swift:app_factory" &&
                     ini.value(app, "use").empty();
  proxy.read_weights = ini.value(app, "bacos_read_weights");
  return proxy;
}

ObjectServerConf object_server_in(ServerIni& ini) {
  ObjectServerConf server{.file = ini.file};
  if (std::string devices = ini.value(ini.app_section(), "devices"); !devices.empty()) {
    if (devices.size() > 1 && devices.ends_with('/')) devices.pop_back();
    server.devices_dir = devices;
  }
  server.mount_check = ini.flag(ini.app_section(), "mount_check", true);
  return server;
}

}  // namespace

std::vector<ProxyServerConf> find_proxy_server_confs(const Path& swift_dir) {
  std::vector<ProxyServerConf> proxies;
  for (ServerIni& ini : find_server_inis(swift_dir, "proxy-server"))
    proxies.push_back(proxy_server_in(ini));
  return proxies;
}

std::vector<ObjectServerConf> find_object_server_confs(const Path& swift_dir) {
  std::vector<ObjectServerConf> servers;
  for (ServerIni& ini : find_server_inis(swift_dir, "object-server"))
    servers.push_back(object_server_in(ini));
  return servers;
}

std::optional<ProxyServerConf> find_proxy_server_conf(const Path& swift_dir) {
  const std::vector<ProxyServerConf> all = find_proxy_server_confs(swift_dir);
  return all.empty() ? std::nullopt : std::optional(all.front());
}

std::optional<ObjectServerConf> find_object_server_conf(const Path& swift_dir) {
  const std::vector<ObjectServerConf> all = find_object_server_confs(swift_dir);
  return all.empty() ? std::nullopt : std::optional(all.front());
}

}  // namespace bacos::swift
