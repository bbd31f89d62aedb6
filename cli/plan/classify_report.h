// What `bacos classify` prints.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "classifier/classes.h"
#include "classifier/measurement.h"
#include "cli/core/output.h"

namespace bacos::cli {

struct ClassifiedDevice {
  std::string name;
  std::optional<classifier::Measurement> measurement = {};
  std::optional<std::string> class_name = {};  // none unless the measurement is believed
  std::string error = {};                      // why the last attempt to measure it failed
};

// Returns the exit code: a finding if any device was not measured or is not believed.
int report_classes(const Output& output, const std::vector<ClassifiedDevice>& devices,
                   const std::vector<classifier::DeviceClass>& classes);

}  // namespace bacos::cli
