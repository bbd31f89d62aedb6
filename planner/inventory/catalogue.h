// The parts that an operator can buy.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "planner/rules/inputs.h"

namespace bacos::planner {

struct DiskOffer {
  std::string name;
  double price = 0;
  Disk disk;
  std::optional<double> mttf_hours;
};

struct ProxyOffer {
  std::string name;
  double price = 0;
  double requests_per_second = 0;  // 0 if it never binds
};

// An empty storage server.
struct ServerOffer {
  std::string name = "server";
  double price = 0;
  int bays = 12;
};

// Each list is in order of name, and none is empty: without a row, proxies and servers are free.
struct PartCatalogue {
  std::vector<DiskOffer> disks;
  std::vector<ProxyOffer> proxies;
  std::vector<ServerOffer> servers;
};

inline constexpr std::size_t kMaxOffersOfAKind = 6;

// From a table of name, kind (disk, proxy or server) and price. Throws InputError.
PartCatalogue parse_catalogue(std::string_view bytes, const std::string& source);

}  // namespace bacos::planner
