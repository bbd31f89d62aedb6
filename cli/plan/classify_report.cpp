#include "cli/plan/classify_report.h"

#include <fmt/core.h>

#include <set>

#include "api/documents/setup_documents.h"
#include "base/json.h"
#include "base/text.h"
#include "cli/core/command.h"

namespace bacos::cli {
namespace {

std::string iops_cell(std::optional<double> iops) {
  return iops ? fmt::format("{:.{}f}", *iops, *iops < 100 ? 1 : 0) : "";
}

std::string megabytes_cell(std::optional<double> bytes) {
  return bytes ? iops_cell(*bytes / 1e6) : "";
}

std::vector<std::string> classified_device_row(const classifier::ClassifiedDevice& device) {
  if (!device.measurement) return {device.name, "-", "", "", "", "", "", "", "", "-"};
  const classifier::Measurement& measured = *device.measurement;
  return {device.name,
          device.class_name.value_or("-"),
          iops_cell(measured.iops()),
          iops_cell(measured.read_iops),
          iops_cell(measured.write_iops),
          iops_cell(measured.mixed_iops),
          iops_cell(measured.synced_write_iops),
          megabytes_cell(measured.read_bytes_per_second),
          megabytes_cell(measured.write_bytes_per_second),
          std::string(classifier::source_name(measured.source))};
}

std::string finding_about(const classifier::ClassifiedDevice& device) {
  if (!device.error.empty()) return fmt::format("{}: {}", device.name, device.error);
  if (!device.measurement) return device.name + " has not been measured";
  if (device.measurement->believable()) return {};
  return fmt::format("{} is not believed: {}", device.name, describe_flags(*device.measurement));
}

}  // namespace

int report_classes(const Output& output, const classifier::Classification& classification) {
  const auto& [devices, classes] = classification;
  TextTable table({"DEVICE", "CLASS", "IOPS", "READ", "WRITE", "MIXED", "SYNCED", "READ MB/S",
                   "WRITE MB/S", "SOURCE"});
  std::set<std::string> used_classes;
  int exit_code = kExitOk;
  for (const classifier::ClassifiedDevice& device : devices) {
    table.add_row(classified_device_row(device));
    if (device.class_name) used_classes.insert(*device.class_name);
    if (const std::string finding = finding_about(device); !finding.empty()) {
      print_warning(finding);
      exit_code = kExitFinding;
    } else if (!device.class_name) {
      print_warning(device.name + " exceeds no class's threshold");
    }
  }
  std::vector<std::string> thresholds;
  for (const auto& [name, min_iops] : classes) {
    thresholds.push_back(fmt::format("{} above {}", printable(name), min_iops));
  }
  std::string text = table.render();
  if (!classes.empty()) text += fmt::format("\nClasses by IOPS: {}.\n", join(thresholds, ", "));
  if (devices.size() > 1 && used_classes.size() == 1 && exit_code == kExitOk) {
    text += "With a single class there is nothing to gain from class weights.\n";
  }
  output.result(api::classification_document(classification), text);
  return exit_code;
}

}  // namespace bacos::cli
