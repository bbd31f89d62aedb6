// What Linux says about the block device under a folder.
#pragma once

#include <string>

#include "base/files.h"

namespace bacos::classifier {

// The text of one of the device's files in sysfs, such as "stat", trimmed. Empty if there is no
// such file, or no block device.
std::string block_device_attribute(const Path& folder, const std::string& name);

// Model and size, which identical disks share. Empty if the device names no model.
std::string block_device_model(const Path& folder);

}  // namespace bacos::classifier
