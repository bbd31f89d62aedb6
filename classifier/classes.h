// Performance classes: named IOPS thresholds.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace bacos::classifier {

struct DeviceClass {
  std::string name;
  double min_iops = 0;

  bool operator==(const DeviceClass&) const = default;
};

// Reads "NAME=MIN_IOPS". Throws InputError.
DeviceClass parse_class(std::string_view text);

// Slowest first. Throws InputError if a name or a threshold stands twice.
std::vector<DeviceClass> sorted_classes(std::vector<DeviceClass> classes);

// Splits the figures wherever neighbours differ by half or more, at the widest gaps if that gives
// over five classes. Slowest first, and the slowest starts at 0. The names are "standard" for one
// class; "slow" and "fast" for two; then "medium", "faster" and "slower" join them.
std::vector<DeviceClass> classes_from_gaps(std::vector<double> iops);

// The highest class whose threshold `iops` exceeds; none if it exceeds no threshold.
std::optional<std::string> class_of(const std::vector<DeviceClass>& classes, double iops);

}  // namespace bacos::classifier
