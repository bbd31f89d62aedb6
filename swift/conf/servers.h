// What the configuration of this machine's Swift servers says, as far as bacos depends on it.
#pragma once

#include <optional>
#include <string>

#include "base/files.h"

namespace bacos::swift {

struct ProxyServerConf {
  Path file;
  std::string statsd_host = {};  // empty: it sends no metrics
  int statsd_port = 8125;
  bool metrics_off = false;  // both legacy and labelled ones, which Swift 2.36 allows
  std::string log_template = {};
  bool logs_requests = false;  // proxy_logging is in the pipeline, as metrics need it too
  bool has_plugin = false;
  Path read_weights = {};
};

struct ObjectServerConf {
  Path devices_dir = "/srv/node";
  bool mount_check = true;
};

// Each reads NAME.conf, else NAME.conf.d/, else the first of those in NAME/, as swift-init finds
// them. None if there is no such file. Throw InputError for one that cannot be read.
std::optional<ProxyServerConf> find_proxy_server_conf(const Path& swift_dir);
std::optional<ObjectServerConf> find_object_server_conf(const Path& swift_dir);

}  // namespace bacos::swift
