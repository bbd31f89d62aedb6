// Devices with their classes.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "classifier/classes.h"
#include "classifier/measurement.h"

namespace bacos::classifier {

struct ClassifiedDevice {
  std::string name;
  std::optional<Measurement> measurement = {};
  std::optional<std::string> class_name = {};  // none unless the measurement is believed
  std::string error = {};                      // why the last attempt to measure it failed
};

struct Classification {
  std::vector<ClassifiedDevice> devices;
  std::vector<DeviceClass> classes;
};

// One name for each measurement. Doubts those that are unlike their twins. Without `classes` it
// finds them from the gaps between the believed figures.
Classification classify(const std::vector<std::string>& names,
                        std::vector<Measurement> measurements, std::vector<DeviceClass> classes);

}  // namespace bacos::classifier
