#include "planner/formats/stored_inputs.h"

#include "base/json.h"

namespace bacos::planner {

// The library's own macro would define these inline. A stored state may lack a newer field.
#define BACOS_JSON_FIELDS(Type, ...)                                                        \
  void to_json(Json& nlohmann_json_j, const Type& nlohmann_json_t) {                        \
    NLOHMANN_JSON_EXPAND(NLOHMANN_JSON_PASTE(NLOHMANN_JSON_TO, __VA_ARGS__))                \
  }                                                                                         \
  void from_json(const Json& nlohmann_json_j, Type& nlohmann_json_t) {                      \
    const Type nlohmann_json_default_obj;                                                   \
    NLOHMANN_JSON_EXPAND(NLOHMANN_JSON_PASTE(NLOHMANN_JSON_FROM_WITH_DEFAULT, __VA_ARGS__)) \
  }

BACOS_JSON_FIELDS(Workload, clients, read_share, object_bytes, think_seconds, requests_per_second,
                  head_share, miss_share, cached_share, bodiless_share)
BACOS_JSON_FIELDS(Calibration, write_speedups, ios_per_read, ios_per_write, disk_efficiency,
                  service_spread, delay_seconds, proxy_seconds_per_request,
                  network_bytes_per_second, observations, background_iops, idle_time_share)
#undef BACOS_JSON_FIELDS

}  // namespace bacos::planner
