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
  std::string name;
  double price = 0;
  int bays = 12;
};

// Each list is in order of name, and there is at least one disk.
struct PartCatalogue {
  std::vector<DiskOffer> disks;
  std::vector<ProxyOffer> proxies;
  std::vector<ServerOffer> servers;
  std::string currency;  // as the table writes it, or ""
  std::vector<std::string> warnings;
};

inline constexpr const char* kRequestRateColumn =
    "requests_per_second|req_per_second|reqs_per_second|rps|request_rate|requests";

inline constexpr std::size_t kMaxOffersOfAKind = 6;

// From a table of name, kind (disk, proxy or server) and price. Throws InputError.
PartCatalogue parse_catalogue(std::string_view bytes, const std::string& source);

}  // namespace bacos::planner
