#include "swift/conf/servers.h"

#include <algorithm>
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
    return ini_value(sections[section], "set " + key, plain);
  }

  bool flag(const std::string& section, const std::string& key, bool fallback) {
    return ini_flag({{key, value(section, key, fallback ? "true" : "false")}}, key, fallback);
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

std::optional<ServerIni> find_server_ini(const Path& swift_dir, const std::string& server) {
  std::vector<Path> candidates = {swift_dir / (server + ".conf"), swift_dir / (server + ".conf.d")};
  std::ranges::copy(conf_entries_in(swift_dir / server), std::back_inserter(candidates));
  for (const Path& candidate : candidates) {
    std::error_code ignored;
    if (!std::filesystem::exists(candidate, ignored)) continue;
    const bool is_folder = std::filesystem::is_directory(candidate);
    std::string text;
    for (const Path& part : is_folder ? conf_entries_in(candidate) : std::set{candidate}) {
      text += read_text_file(part, kMiB) + "\n";
    }
    return ServerIni{candidate, parse_ini(text, candidate.string(), IniKeys::kAsWritten)};
  }
  return std::nullopt;
}

void read_proxy_logging(ServerIni& ini, const std::string& section, ProxyServerConf& proxy) {
  // An access_ key wins even when it is empty.
  const auto either = [&](const std::string& key) {
    return ini.value(section, "access_" + key, ini.value(section, key));
  };
  proxy.logs_requests = true;
  proxy.statsd_host = either("log_statsd_host");
  proxy.statsd_port = number_up_to(either("log_statsd_port"), 65535).value_or(proxy.statsd_port);
  proxy.metrics_off = !ini.flag(section, "statsd_emit_legacy", true) &&
                      to_lower(ini.value(section, "statsd_label_mode", "disabled")) == "disabled";
  proxy.log_template = ini.value(section, "log_msg_template");
}

}  // namespace

std::optional<ProxyServerConf> find_proxy_server_conf(const Path& swift_dir) {
  std::optional<ServerIni> ini = find_server_ini(swift_dir, "proxy-server");
  if (!ini) return std::nullopt;
  ProxyServerConf proxy{.file = ini->file};
  std::istringstream pipeline(ini->value("pipeline:main", "pipeline"));
  std::string app = "app:main";
  for (std::string name; pipeline >> name; app = "app:" + name) {
    const std::string filter = "filter:" + name;
    const std::string code = ini->value(filter, "use") + ini->value(filter, "paste.filter_factory");
    // The first one sees the clients' requests.
    if (!proxy.logs_requests && code.find("proxy_logging") != std::string::npos) {
      read_proxy_logging(*ini, filter, proxy);
    }
  }
  // paste prefers "use" to a factory.
  proxy.has_plugin = ini->value(app, "paste.app_factory") == "bacos_swift:app_factory" &&
                     ini->value(app, "use").empty();
  proxy.read_weights = ini->value(app, "bacos_read_weights");
  return proxy;
}

std::optional<ObjectServerConf> find_object_server_conf(const Path& swift_dir) {
  std::optional<ServerIni> ini = find_server_ini(swift_dir, "object-server");
  if (!ini) return std::nullopt;
  std::istringstream pipeline(ini->value("pipeline:main", "pipeline"));
  std::string app = "app:main";
  for (std::string name; pipeline >> name;) app = "app:" + name;
  ObjectServerConf server;
  if (const std::string devices = ini->value(app, "devices"); !devices.empty()) {
    server.devices_dir = devices;
  }
  server.mount_check = ini->flag(app, "mount_check", true);
  return server;
}

}  // namespace bacos::swift
