#include "classifier/classification.h"

#include <utility>

namespace bacos::classifier {

Classification classify(const std::vector<std::string>& names,
                        std::vector<Measurement> measurements, std::vector<DeviceClass> classes) {
  flag_unlike_twins(measurements);
  std::vector<double> believed;
  for (const Measurement& measured : measurements) {
    if (measured.believable()) believed.push_back(measured.iops());
  }
  if (classes.empty() && !believed.empty()) classes = classes_from_gaps(believed);
  std::vector<ClassifiedDevice> devices;
  for (std::size_t index = 0; index < names.size(); ++index) {
    const Measurement& measured = measurements[index];
    devices.push_back({names[index], measured,
                       measured.believable() ? class_of(classes, measured.iops()) : std::nullopt});
  }
  return {std::move(devices), std::move(classes)};
}

}  // namespace bacos::classifier
