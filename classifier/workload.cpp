#include "classifier/workload.h"

#include <array>
#include <string>

#include "base/json.h"

namespace bacos::classifier {
namespace {

// Stored only if above 0.
constexpr std::array<std::pair<const char*, double RequestTotals::*>, 3> kOptionalCounts = {
    {{"heads", &RequestTotals::heads},
     {"misses", &RequestTotals::misses},
     {"bodiless_writes", &RequestTotals::bodiless_writes}}};

double ratio_or_zero(double part, double whole) {
  return whole > 0 ? part / whole : 0;
}

}  // namespace

void RequestTotals::count(Operation operation, int status, double seconds, double times) {
  const bool is_read = operation == Operation::kGet || operation == Operation::kHead;
  (is_read ? reads : writes) += times;
  (is_read ? read_seconds : write_seconds) += seconds * times;
  if (status >= 500) errors += times;
  if (carries_object(operation, status)) transfers += times;
  if (is_read && status == 404) misses += times;
  if (operation == Operation::kHead && status != 404) heads += times;
  if (operation == Operation::kOtherWrite) bodiless_writes += times;
}

RequestTotals& RequestTotals::operator+=(const RequestTotals& other) {
  reads += other.reads;
  writes += other.writes;
  errors += other.errors;
  read_seconds += other.read_seconds;
  write_seconds += other.write_seconds;
  transfers += other.transfers;
  bytes += other.bytes;
  heads += other.heads;
  misses += other.misses;
  bodiless_writes += other.bodiless_writes;
  return *this;
}

std::optional<Operation> operation_of(std::string_view method) {
  if (method == "GET") return Operation::kGet;
  if (method == "PUT") return Operation::kPut;
  if (method == "HEAD") return Operation::kHead;
  if (method == "DELETE" || method == "POST" || method == "COPY") return Operation::kOtherWrite;
  return std::nullopt;
}

bool carries_object(Operation operation, int status) {
  return (operation == Operation::kGet || operation == Operation::kPut) && status / 100 == 2;
}

RequestTotals TrafficTotals::all_policies() const {
  RequestTotals sum;
  for (const auto& [index, totals] : policies) sum += totals;
  return sum;
}

TrafficTotals& TrafficTotals::operator+=(const TrafficTotals& other) {
  for (const auto& [index, totals] : other.policies) policies[index] += totals;
  for (const auto& [index, waits] : other.latencies) latencies[index].add(waits);
  lines += other.lines;
  unreadable_lines += other.unreadable_lines;
  dropped += other.dropped;
  return *this;
}

TrafficRates rates_of(const RequestTotals& totals, double window_seconds) {
  const double seconds = totals.read_seconds + totals.write_seconds;
  return {.clients = ratio_or_zero(seconds, window_seconds),
          .read_share = ratio_or_zero(totals.reads, totals.requests()),
          .object_bytes = ratio_or_zero(totals.bytes, totals.transfers),
          .requests_per_second = ratio_or_zero(totals.requests(), window_seconds),
          .response_seconds = ratio_or_zero(seconds, totals.requests()),
          .read_response_seconds = ratio_or_zero(totals.read_seconds, totals.reads),
          .write_response_seconds = ratio_or_zero(totals.write_seconds, totals.writes),
          .error_rate = ratio_or_zero(totals.errors, totals.requests()),
          .head_share = ratio_or_zero(totals.heads, totals.reads),
          .miss_share = ratio_or_zero(totals.misses, totals.reads),
          .bodiless_share = ratio_or_zero(totals.bodiless_writes, totals.writes)};
}

void to_json(Json& document, const RequestTotals& totals) {
  document = {{"reads", totals.reads},
              {"writes", totals.writes},
              {"errors", totals.errors},
              {"read_seconds", totals.read_seconds},
              {"write_seconds", totals.write_seconds},
              {"transfers", totals.transfers},
              {"bytes", totals.bytes}};
  for (const auto& [key, count] : kOptionalCounts) {
    if (totals.*count > 0) document[key] = totals.*count;
  }
}

void from_json(const Json& document, RequestTotals& totals) {
  document.at("reads").get_to(totals.reads);
  document.at("writes").get_to(totals.writes);
  document.at("errors").get_to(totals.errors);
  document.at("read_seconds").get_to(totals.read_seconds);
  document.at("write_seconds").get_to(totals.write_seconds);
  document.at("transfers").get_to(totals.transfers);
  document.at("bytes").get_to(totals.bytes);
  for (const auto& [key, count] : kOptionalCounts) totals.*count = document.value(key, 0.0);
}

void to_json(Json& document, const TrafficTotals& totals) {
  document = {{"policies", Json::object()},
              {"lines", totals.lines},
              {"unreadable_lines", totals.unreadable_lines},
              {"dropped", totals.dropped}};
  for (const auto& [index, requests] : totals.policies) {
    document["policies"][std::to_string(index)] = requests;
  }
  for (const auto& [index, waits] : totals.latencies)
    document["latencies"].push_back(
        {{"policy", index}, {"reads", waits.reads}, {"writes", waits.writes}});
}

void from_json(const Json& document, TrafficTotals& totals) {
  totals.policies.clear();
  for (const auto& [index, requests] : document.at("policies").items()) {
    requests.get_to(totals.policies[std::stoi(index)]);
  }
  document.at("lines").get_to(totals.lines);
  document.at("unreadable_lines").get_to(totals.unreadable_lines);
  document.at("dropped").get_to(totals.dropped);
  totals.latencies.clear();
  for (const Json& waits : document.value("latencies", Json::array())) {
    totals.latencies[waits.at("policy").get<int>()] = {waits.at("reads").get<LatencyHistogram>(),
                                                       waits.at("writes").get<LatencyHistogram>()};
  }
}

}  // namespace bacos::classifier
