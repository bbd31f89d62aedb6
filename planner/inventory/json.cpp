// Many types share this file, since the library is slow to compile.
#include "planner/inventory/json.h"

#include <fmt/core.h>

#include <charconv>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "planner/advice/hardware.h"
#include "planner/advice/headroom.h"
#include "planner/plan/day.h"

namespace bacos::planner {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(DiskLoad, replica_share, read_share, utilisation,
                                                read_iops, write_iops)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(Bottleneck, resource, device, class_name,
                                                utilisation)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(ClassShare, disks, replica_share, read_share,
                                                utilisation, fill)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE_WITH_DEFAULT(ReadAffinity, setting, requests_per_second)

namespace {

constexpr int kMatrixVersion = 1;
constexpr int kProfileVersion = 1;

std::string cause_of(const Json::exception& error) {
  const std::string message = error.what();
  return message.substr(message.find("] ") + 2);
}

DayProfile day_profile_from(const Json& document, std::optional<int> policy_index) {
  DayProfile profile;
  for (const Json& phase : document.at("phases")) {
    const auto figure = [&](const char* key) { return phase.at(key).get<double>(); };
    if (figure("clients") <= 0) continue;
    profile.phases.push_back({{figure("clients"), figure("read_share"), figure("object_bytes")},
                              figure("requests_per_second") * figure("seconds"),
                              figure("weight_share"),
                              figure("seconds")});
  }
  const double reads = policy_index ? document.at("policies")
                                          .value(std::to_string(*policy_index), Json::object())
                                          .value("reads", 0.0)
                                    : 0;
  for (const Json& hot : document.at("hot_partitions")) {
    if (reads <= 0 || hot.at("policy") != *policy_index) continue;
    profile.hot_read_shares[hot.at("partition").get<ring::Partition>()] =
        hot.at("reads").get<double>() / reads;
  }
  for (const Json& hour : document.at("hours")) {
    if (hour.at("seconds").get<double>() <= 0) continue;
    profile.requests_per_second_by_hour.push_back(hour.at("requests_per_second").get<double>());
  }
  if (profile.requests_per_second_by_hour.size() != 24) profile.requests_per_second_by_hour.clear();
  return profile;
}

template <typename Value>
Json by_device_json(const std::map<DeviceId, Value>& values) {
  Json document = Json::object();
  for (const auto& [id, value] : values) document[std::to_string(id)] = value;
  return document;
}

template <typename Value>
std::map<DeviceId, Value> by_device_from(const Json& document) {
  std::map<DeviceId, Value> values;
  for (const auto& item : document.items()) {
    const std::string& key = item.key();
    DeviceId id = 0;
    if (std::from_chars(key.data(), key.data() + key.size(), id).ec != std::errc()) {
      throw InputError(fmt::format("\"{}\" is not a device id", key));
    }
    values[id] = item.value().template get<Value>();
  }
  return values;
}

}  // namespace

// The library's own macro would define these inline. A stored state may lack a newer field.
#define BACOS_JSON_FIELDS(Type, ...)                                                        \
  void to_json(Json& nlohmann_json_j, const Type& nlohmann_json_t) {                        \
    NLOHMANN_JSON_EXPAND(NLOHMANN_JSON_PASTE(NLOHMANN_JSON_TO, __VA_ARGS__))                \
  }                                                                                         \
  void from_json(const Json& nlohmann_json_j, Type& nlohmann_json_t) {                      \
    const Type nlohmann_json_default_obj;                                                   \
    NLOHMANN_JSON_EXPAND(NLOHMANN_JSON_PASTE(NLOHMANN_JSON_FROM_WITH_DEFAULT, __VA_ARGS__)) \
  }

BACOS_JSON_FIELDS(Workload, clients, read_share, object_bytes, think_seconds)
BACOS_JSON_FIELDS(Calibration, write_speedups, ios_per_read, ios_per_write, disk_efficiency,
                  service_spread, delay_seconds, proxy_seconds_per_request,
                  network_bytes_per_second, observations)
BACOS_JSON_FIELDS(Assessment, prediction, classes, fill, dispersion, downtime_hours)
#undef BACOS_JSON_FIELDS

void to_json(Json& document, const MatrixCell& cell) {
  document = {{"clients", cell.clients},        {"reads", cell.read_percent},
              {"weights", cell.weights},        {"response_ms", cell.response_ms},
              {"error_rate", cell.error_rate},  {"cost", cell.cost},
              {"experiments", cell.experiments}};
}

void from_json(const Json& document, MatrixCell& cell) {
  document.at("clients").get_to(cell.clients);
  document.at("reads").get_to(cell.read_percent);
  document.at("weights").get_to(cell.weights);
  document.at("response_ms").get_to(cell.response_ms);
  document.at("error_rate").get_to(cell.error_rate);
  document.at("cost").get_to(cell.cost);
  document.at("experiments").get_to(cell.experiments);
}

void to_json(Json& document, const Prediction& prediction) {
  document = {{"requests_per_second", prediction.requests_per_second},
              {"peak_requests_per_second", prediction.peak_requests_per_second},
              {"response_seconds", prediction.response_seconds},
              {"read_response_seconds", prediction.read_response_seconds},
              {"write_response_seconds", prediction.write_response_seconds},
              {"bottleneck", prediction.bottleneck},
              {"disks", by_device_json(prediction.disks)}};
}

void from_json(const Json& document, Prediction& prediction) {
  document.at("requests_per_second").get_to(prediction.requests_per_second);
  document.at("peak_requests_per_second").get_to(prediction.peak_requests_per_second);
  document.at("response_seconds").get_to(prediction.response_seconds);
  document.at("read_response_seconds").get_to(prediction.read_response_seconds);
  document.at("write_response_seconds").get_to(prediction.write_response_seconds);
  document.at("bottleneck").get_to(prediction.bottleneck);
  prediction.disks = by_device_from<DiskLoad>(document.at("disks"));
}

void to_json(Json& document, const PlanSummary& plan) {
  document = {{"outcome", outcome_name(plan.outcome)},
              {"code", static_cast<int>(plan.outcome)},
              {"reason", plan.reason},
              {"warnings", plan.warnings},
              {"before", plan.before},
              {"after", plan.after},
              {"steered_requests_per_second", plan.steered_requests_per_second},
              {"read_weights", by_device_json(plan.read_weights)},
              {"read_affinity", plan.read_affinity},
              {"replicas_to_move", plan.replicas_to_move},
              {"bytes_to_move", plan.bytes_to_move},
              {"partitions_losing_domains", plan.partitions_losing_domains}};
}

void from_json(const Json& document, PlanSummary& plan) {
  plan.outcome = static_cast<Outcome>(std::clamp(document.at("code").get<int>(), -1, 1));
  document.at("reason").get_to(plan.reason);
  document.at("warnings").get_to(plan.warnings);
  document.at("before").get_to(plan.before);
  document.at("after").get_to(plan.after);
  document.at("steered_requests_per_second").get_to(plan.steered_requests_per_second);
  plan.read_weights = by_device_from<double>(document.at("read_weights"));
  document.at("read_affinity").get_to(plan.read_affinity);
  document.at("replicas_to_move").get_to(plan.replicas_to_move);
  document.at("bytes_to_move").get_to(plan.bytes_to_move);
  document.at("partitions_losing_domains").get_to(plan.partitions_losing_domains);
}

void to_json(Json& document, const Design& design) {
  document = {{"description", design.description},
              {"parts", design.parts},
              {"cost", design.cost},
              {"response_seconds", design.response_seconds},
              {"requests_per_second", design.requests_per_second},
              {"downtime_hours", design.downtime_hours},
              {"bottleneck", design.bottleneck},
              {"distance", design.distance},
              {"unbeaten", design.unbeaten}};
}

void to_json(Json& document, const Headroom& headroom) {
  document = {{"now", headroom.now},
              {"used", headroom.used},
              {"fills", by_device_json(headroom.fills)},
              {"clients_within_goal", headroom.clients_within_goal},
              {"days_of_space", headroom.days_of_space},
              {"days_of_throughput", headroom.days_of_throughput},
              {"runs_out_first", headroom.runs_out_first}};
}

DayProfile parse_day_profile(std::string_view bytes, const std::string& source,
                             std::optional<int> policy_index) {
  const Json document = parse_json(decode_text(bytes, source), source);
  if (!document.is_object() || !document.contains("phases") ||
      document.value("version", Json()) != kProfileVersion) {
    throw InputError(
        fmt::format("{}: not a profile of version {}; `bacos profile --json` writes one", source,
                    kProfileVersion));
  }
  try {
    DayProfile profile = day_profile_from(document, policy_index);
    if (profile.phases.empty()) throw InputError(source + ": the profile has no traffic");
    if (policy_index && !document.at("policies").contains(std::to_string(*policy_index))) {
      throw InputError(
          fmt::format("{0}: the profile has no traffic of policy {1}; make one with `bacos profile "
                      "--policy {1}`",
                      source, *policy_index));
    }
    return profile;
  } catch (const Json::exception& error) {
    throw InputError(fmt::format("{}: {}", source, cause_of(error)));
  }
}

Json read_weights_document(const std::map<int, ReadWeights>& policies) {
  Json by_policy = Json::object();
  for (const auto& [index, weights] : policies) {
    by_policy[std::to_string(index)] = by_device_json(weights);
  }
  return {{"version", 1}, {"policies", by_policy}};
}

std::string serialize_matrix(const Matrix& matrix) {
  return dump_json({{"version", kMatrixVersion}, {"cells", matrix.cells}}, 2) + "\n";
}

Matrix parse_matrix(std::string_view bytes, const std::string& source) {
  const Json document = parse_json(decode_text(bytes, source), source);
  if (!document.is_object() || !document.contains("cells") || !document["cells"].is_array()) {
    throw InputError(source + ": not a matrix; `bacos matrix build` writes one");
  }
  if (document.value("version", Json()) != kMatrixVersion) {
    throw InputError(
        fmt::format("{}: only matrices of version {} can be read", source, kMatrixVersion));
  }
  Matrix matrix;
  for (const Json& entry : document["cells"]) {
    std::optional<std::string> fault;
    MatrixCell cell;
    try {
      entry.get_to(cell);
      fault = fault_of(
          {cell.clients, cell.read_percent, cell.weights, cell.response_ms, cell.error_rate});
    } catch (const Json::exception& error) {
      fault = cause_of(error);
    }
    if (fault)
      throw InputError(fmt::format("{}: cell {}: {}", source, matrix.cells.size() + 1, *fault));
    matrix.cells.push_back(std::move(cell));
  }
  if (matrix.cells.empty()) throw InputError(source + ": the matrix has no cells");
  return matrix;
}

}  // namespace bacos::planner
