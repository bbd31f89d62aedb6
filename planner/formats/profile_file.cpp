#include "planner/formats/profile_file.h"

#include <fmt/core.h>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"
#include "planner/formats/json_parts.h"

namespace bacos::planner {
namespace {

WorkloadProfile profile_from(const Json& document, std::optional<int> policy_index) {
  WorkloadProfile profile;
  for (const Json& phase : document.at("phases")) {
    const auto figure = [&](const char* key) { return phase.at(key).get<double>(); };
    if (figure("clients") <= 0) continue;
    // The first release did not write the last three.
    const Workload workload{.clients = figure("clients"),
                            .read_share = figure("read_share"),
                            .object_bytes = figure("object_bytes"),
                            .head_share = phase.value("head_share", 0.0),
                            .miss_share = phase.value("miss_share", 0.0),
                            .bodiless_share = phase.value("bodiless_share", 0.0)};
    profile.phases.push_back({workload, figure("requests_per_second") * figure("seconds"),
                              figure("weight_share"), figure("seconds")});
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

}  // namespace

WorkloadProfile parse_profile(std::string_view bytes, const std::string& source,
                              std::optional<int> policy_index) {
  const Json document = parse_json(decode_text(bytes, source), source);
  if (!document.is_object() || !document.contains("phases") ||
      document.value("version", Json()) != kProfileVersion) {
    throw InputError(
        fmt::format("{}: not a profile of version {}; `bacos profile --json` writes one", source,
                    kProfileVersion));
  }
  try {
    WorkloadProfile profile = profile_from(document, policy_index);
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

}  // namespace bacos::planner
