// Writes the cluster file that describes existing builders.
#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "ring/ring.h"

namespace bacos::planner {

struct NamedBuilder {
  std::string name;  // of the ring, such as "object-1"
  ring::Builder builder;
};

struct Description {
  std::string text;
  std::size_t servers = 0;
  std::size_t layouts = 0;
  std::size_t disks = 0;
  std::vector<std::string> warnings;
};

// Exact: the text is read back and compared with each builder. Throws Refusal if a builder has
// something that a cluster file cannot say, such as one disk under two ids.
Description describe_cluster(const std::vector<NamedBuilder>& rings);

}  // namespace bacos::planner
