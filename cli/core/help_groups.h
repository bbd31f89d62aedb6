// The tasks under which `bacos --help` lists the commands.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace bacos::cli {

struct HelpPlace {
  std::string heading;
  std::size_t rank = 0;
};

// A command that no task names comes last, under "Other commands".
HelpPlace help_place_of(std::string_view command);

}  // namespace bacos::cli
