// What the configuration of this machine's Swift servers says, as far as bacos depends on it.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "base/files.h"

namespace bacos::swift {

struct ProxyServerConf {
  Path file;
  std::string statsd_host = {};  // empty: it sends no metrics
  int statsd_port = 8125;
  bool metrics_off = false;  // both legacy and labelled ones, which Swift 2.36 allows
  std::string log_template = {};
  bool logs_requests = false;      // proxy_logging is in the pipeline, as metrics need it too
  bool mixes_subrequests = false;  // its metrics do not tell them from clients' requests
  bool has_plugin = false;
  Path read_weights = {};
};

struct ObjectServerConf {
  Path file = {};
  Path devices_dir = "/srv/node";
  bool mount_check = true;
};

// The servers in NAME*.conf, NAME*.conf.d/ and NAME/, where swift-init finds them, without the
// files of other programs that lie there. Throw InputError for one that cannot be read.
std::vector<ProxyServerConf> find_proxy_server_confs(const Path& swift_dir);
std::vector<ObjectServerConf> find_object_server_confs(const Path& swift_dir);

// The first of those.
std::optional<ProxyServerConf> find_proxy_server_conf(const Path& swift_dir);
std::optional<ObjectServerConf> find_object_server_conf(const Path& swift_dir);

}  // namespace bacos::swift
