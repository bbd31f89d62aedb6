#include "api/documents/setup_documents.h"

#include "base/json.h"

namespace bacos::api {
namespace {

const char* diagnosis_word(setup::Diagnosis::Verdict verdict) {
  if (verdict == setup::Diagnosis::Verdict::kOk) return "ok";
  return verdict == setup::Diagnosis::Verdict::kWarning ? "warning" : "failure";
}

Json measurement_document(const std::optional<classifier::Measurement>& measurement) {
  if (!measurement) return {{"iops", nullptr}};
  Json flags = Json::array();
  for (const classifier::Flag& flag : measurement->flags)
    flags.push_back({{"doubt", doubt_name(flag.doubt)}, {"detail", flag.detail}});
  return {{"iops", measurement->iops()},
          {"read_iops", measurement->read_iops},
          {"write_iops", measurement->write_iops},
          {"mixed_iops", measurement->mixed_iops},
          {"synced_write_iops", measurement->synced_write_iops},
          {"read_bytes_per_second", measurement->read_bytes_per_second},
          {"write_bytes_per_second", measurement->write_bytes_per_second},
          {"source", source_name(measurement->source)},
          {"model", measurement->model},
          {"flags", std::move(flags)}};
}

}  // namespace

Json init_document(const setup::InitResult& result) {
  return {{"files", result.files},
          {"rings", result.rings},
          {"next_steps", result.next_steps},
          {"sources", result.sources}};
}

Json doctor_document(const std::vector<setup::Diagnosis>& diagnoses) {
  Json checks = Json::array();
  bool healthy = true;
  for (const auto& [check, verdict, detail, fix] : diagnoses) {
    healthy = healthy && verdict != setup::Diagnosis::Verdict::kFailure;
    checks.push_back(
        {{"check", check}, {"verdict", diagnosis_word(verdict)}, {"detail", detail}, {"fix", fix}});
  }
  return {{"healthy", healthy}, {"checks", std::move(checks)}};
}

Json classification_document(const classifier::Classification& classification) {
  Json devices = Json::array();
  for (const classifier::ClassifiedDevice& device : classification.devices) {
    Json& entry = devices.emplace_back(measurement_document(device.measurement));
    entry["name"] = device.name;
    entry["class"] = device.class_name;
    if (!device.error.empty()) entry["error"] = device.error;
  }
  Json classes = Json::array();
  for (const auto& [name, min_iops] : classification.classes)
    classes.push_back({{"name", name}, {"min_iops", min_iops}});
  return {{"devices", std::move(devices)}, {"classes", std::move(classes)}};
}

}  // namespace bacos::api
