#include "swift/telemetry/statsd.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "base/scan.h"
#include "swift/conf/swift_conf.h"
#include "swift/telemetry/line_limits.h"

namespace bacos::swift {
namespace {

// So many labelled lines alone mean that the operator has switched the legacy names off.
constexpr int kLabelledLinesToSwitch = 50;
constexpr double kLeastSampleRate = 1e-6;

struct StatsdLine {
  std::string_view name;
  std::string_view value;
  std::string_view rate = "1";
  std::string_view tags;  // DogStatsD's labels
};

enum class Measure : std::uint8_t { kTime, kFirstByteTime, kBytes };

// The parts of a metric's name or labels that matter here.
struct ObjectMetric {
  StatsdTally::Naming naming = StatsdTally::Naming::kPlain;
  Measure measure = Measure::kBytes;
  std::string_view policy;
  std::string_view method;
  std::string_view status;
};

// "name:value|type|@rate|#tags". Labels in the name may hold colons and bars, since they include
// container names, so the value is found by the type that follows it.
std::optional<StatsdLine> split_statsd_line(std::string_view text) {
  for (std::size_t bar = text.find('|'); bar != std::string_view::npos;
       bar = text.find('|', bar + 1)) {
    std::string_view rest = text.substr(bar + 1);
    const std::string_view type = take_until(rest, '|');
    if (type != "ms" && type != "c" && type != "g" && type != "s" && type != "h") continue;
    const std::size_t colon = text.rfind(':', bar);
    if (colon == std::string_view::npos) return std::nullopt;
    StatsdLine line;
    line.name = text.substr(0, colon);
    line.value = text.substr(colon + 1, bar - colon - 1);
    if (rest.starts_with('@')) line.rate = take_until(rest, '|').substr(1);
    if (rest.starts_with('#')) line.tags = rest.substr(1);
    return line;
  }
  return std::nullopt;
}

// Nothing in a metric tells a large object's segment from a client's request, unless the operator
// has the pipeline's second proxy_logging mark its metrics with this word.
constexpr std::string_view kSubrequestMark = "subrequest";

// "[prefix.]proxy-server.object.[policy.N.]METHOD.STATUS.timing", ".first-byte.timing" or ".xfer"
std::optional<ObjectMetric> legacy_metric(std::string_view name) {
  constexpr std::string_view kStem = "proxy-server.object.";
  const std::size_t stem = name.rfind(kStem);
  if (stem == std::string_view::npos || (stem > 0 && name[stem - 1] != '.')) return std::nullopt;
  if (name.substr(0, stem).find(kSubrequestMark) != std::string_view::npos) return std::nullopt;
  name.remove_prefix(stem + kStem.size());
  ObjectMetric metric;
  metric.policy = "0";
  metric.method = take_until(name, '.');
  if (metric.method == "policy") {
    metric.naming = StatsdTally::Naming::kPerPolicy;
    metric.policy = take_until(name, '.');
    metric.method = take_until(name, '.');
  }
  metric.status = take_until(name, '.');
  if (name == "timing") metric.measure = Measure::kTime;
  if (name == "first-byte.timing") metric.measure = Measure::kFirstByteTime;
  if (metric.measure == Measure::kBytes && name != "xfer") return std::nullopt;
  return metric;
}

std::optional<ObjectMetric> labelled_metric(const StatsdLine& line) {
  const std::size_t name_end = line.name.find_first_of(";,#");
  const std::string_view name = line.name.substr(0, name_end);
  ObjectMetric metric;
  metric.naming = StatsdTally::Naming::kLabelled;
  if (name == "swift_proxy_server_request_timing") metric.measure = Measure::kTime;
  if (name == "swift_proxy_server_request_ttfb") metric.measure = Measure::kFirstByteTime;
  if (metric.measure == Measure::kBytes && name != "swift_proxy_server_request_body_bytes" &&
      name != "swift_proxy_server_response_body_bytes") {
    return std::nullopt;
  }
  const bool in_name = name_end != std::string_view::npos;
  const char separator = in_name && line.name[name_end] == ';' ? ';' : ',';
  std::string_view labels = in_name ? line.name.substr(name_end + 1) : line.tags;
  std::string_view resource;
  while (!labels.empty()) {
    std::string_view value = take_until(labels, separator);
    const std::string_view key = take_until(value, in_name ? '=' : ':');
    if (key.starts_with("user_") && value.starts_with(kSubrequestMark)) return std::nullopt;
    if (key == "resource") resource = value;
    if (key == "method") metric.method = value;
    if (key == "status") metric.status = value;
    if (key == "policy") metric.policy = value;
  }
  // A request without a policy was turned away before it reached a disk.
  if (resource != "object" || metric.policy.empty()) return std::nullopt;
  return metric;
}

struct Reading {
  int policy = 0;
  classifier::Operation operation = classifier::Operation::kGet;
  int status = 0;
  double value = 0;  // milliseconds or bytes
  double times = 1;  // the requests that it stands for
};

// A GET's whole time includes the client's download, so its wait is its first-byte time.
void add_measure(Measure measure, const Reading& reading, classifier::TrafficTotals& totals) {
  using classifier::Operation;
  const auto& [policy, operation, status, value, times] = reading;
  if (measure == Measure::kFirstByteTime) {
    if (operation == Operation::kGet) totals.latencies[policy].reads.add(value / 1000, times);
    return;
  }
  classifier::RequestTotals& sums = totals.policies[policy];
  if (measure == Measure::kBytes) {
    if (classifier::carries_object(operation, status)) sums.bytes += value * times;
    return;
  }
  sums.count(operation, status, value / 1000, times);
  if (operation == Operation::kGet) return;
  classifier::Latencies& waits = totals.latencies[policy];
  (operation == Operation::kHead ? waits.reads : waits.writes).add(value / 1000, times);
}

}  // namespace

void StatsdTally::add_datagram(std::string_view datagram) {
  while (!datagram.empty()) {
    std::string_view line = take_until(datagram, '\n');
    if (line.ends_with('\r')) line.remove_suffix(1);
    if (line.empty()) continue;
    ++lines_;
    if (!add_line(line)) ++unreadable_lines_;
  }
}

bool StatsdTally::add_line(std::string_view text) {
  const std::optional<StatsdLine> line = split_statsd_line(text);
  if (!line) return false;
  const std::optional<ObjectMetric> metric = line->name.starts_with("swift_proxy_server_")
                                                 ? labelled_metric(*line)
                                                 : legacy_metric(line->name);
  const auto operation = metric ? classifier::operation_of(metric->method) : std::nullopt;
  if (!metric || !operation) return true;

  const auto policy = number_up_to(metric->policy, kMaxPolicyIndex);
  const auto status = number_up_to(metric->status, kMaxHttpStatus);
  const auto rate = number_up_to(line->rate, 1.0);
  const auto value =
      number_up_to(line->value, metric->measure == Measure::kBytes ? kMaxRequestBytes
                                                                   : kMaxRequestSeconds * 1000);
  if (!policy || !status || !value || !rate || *rate < kLeastSampleRate) return false;

  if (metric->naming == Naming::kPerPolicy) labelled_lines_in_a_row_ = 0;
  if (metric->naming == Naming::kLabelled) {
    labelled_lines_in_a_row_ = std::min(labelled_lines_in_a_row_ + 1, kLabelledLinesToSwitch);
  }
  add_measure(metric->measure, {*policy, *operation, *status, *value, 1 / *rate},
              totals(metric->naming));
  return true;
}

// The choice outlasts a drain, or a request whose lines fall on both sides of one would count
// twice.
void StatsdTally::choose_naming() {
  const bool legacy_is_off = labelled_lines_in_a_row_ == kLabelledLinesToSwitch;
  if (!totals(Naming::kPerPolicy).policies.empty() && !legacy_is_off) {
    naming_ = Naming::kPerPolicy;
  } else if (!totals(Naming::kLabelled).policies.empty() &&
             (naming_ == Naming::kPlain || legacy_is_off)) {
    naming_ = Naming::kLabelled;
  }
}

classifier::TrafficTotals StatsdTally::drain() {
  choose_naming();
  classifier::TrafficTotals drained = std::move(totals(naming_));
  drained.lines = std::exchange(lines_, 0);
  drained.unreadable_lines = std::exchange(unreadable_lines_, 0);
  by_naming_ = {};
  return drained;
}

}  // namespace bacos::swift
