// Collects a proxy's traffic from its StatsD metrics or its access logs.
#pragma once

#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "classifier/workload.h"

namespace bacos::swift {

struct TelemetryOptions {
  std::string statsd_address = "127.0.0.1";
  std::optional<std::uint16_t> statsd_port = {};  // none: no listener; 0 takes a free port
  // Followed from their present end, through rotation. They need not exist yet.
  std::vector<std::filesystem::path> proxy_logs = {};
  std::string log_template = {};  // the proxy's log_msg_template; empty for Swift's default
};

struct ObjectAccess {
  std::string name;  // "/account/container/object"
  int policy = 0;
  bool is_read = false;
};

// Listens and follows on a thread of its own from construction to destruction. All methods are
// thread-safe.
class TelemetryIntake {
 public:
  // Throws if the port cannot be bound or the template lacks a needed field.
  explicit TelemetryIntake(const TelemetryOptions& options);
  ~TelemetryIntake();
  TelemetryIntake(const TelemetryIntake&) = delete;
  TelemetryIntake& operator=(const TelemetryIntake&) = delete;

  // What arrived since the last call. Logs and StatsD describe the same requests, so while both
  // report, only the logs count, since they always tell subrequests apart.
  classifier::TrafficTotals drain();

  // The objects that the logs named since the last call. Under heavy traffic, only the first few
  // megabytes of names, which stand for the rest.
  std::vector<ObjectAccess> drain_accesses();

  // 0 without a listener.
  std::uint16_t statsd_port() const;

  // Why a log cannot be read at present, one sentence for each.
  std::vector<std::string> problems() const;

 private:
  class Collector;
  std::unique_ptr<Collector> collector_;
};

}  // namespace bacos::swift
