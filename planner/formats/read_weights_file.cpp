#include "planner/formats/read_weights_file.h"

#include "base/json.h"
#include "planner/formats/json_parts.h"

namespace bacos::planner {

Json read_weights_document(const std::map<int, ReadWeights>& policies) {
  Json by_policy = Json::object();
  for (const auto& [index, weights] : policies) {
    by_policy[std::to_string(index)] = by_device_json(weights);
  }
  return {{"version", 1}, {"policies", by_policy}};
}

}  // namespace bacos::planner
