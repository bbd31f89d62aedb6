#include "classifier/block_device.h"

#include <fmt/core.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "base/error.h"
#include "base/text.h"

namespace bacos::classifier {

std::string block_device_attribute(const Path& folder, const std::string& name) {
  struct stat status {};
  if (::stat(folder.c_str(), &status) != 0) return {};
  const Path file =
      fmt::format("/sys/dev/block/{}:{}/{}", major(status.st_dev), minor(status.st_dev), name);
  try {
    return std::string(trim(read_file(file, 64 * kKiB)));
  } catch (const InputError&) {
    return {};
  }
}

std::string block_device_model(const Path& folder) {
  constexpr double kSectorBytes = 512;
  const std::string disk = block_device_attribute(folder, "partition").empty() ? "" : "../";
  const std::string model = block_device_attribute(folder, disk + "device/model");
  const std::optional<double> sectors = parse_number(block_device_attribute(folder, disk + "size"));
  if (model.empty() || !sectors) return {};
  return fmt::format("{}, {}", model, format_bytes(*sectors * kSectorBytes));
}

}  // namespace bacos::classifier
