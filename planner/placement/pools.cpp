#include "planner/placement/pools.h"

#include <cmath>
#include <map>

namespace bacos::planner {
namespace {

constexpr std::size_t kMostUnpooledDisks = 200;
constexpr std::size_t kMostPools = 600;
constexpr double kFinestPool = 0.005;
constexpr int kMostWidenings = 5;

}  // namespace

std::vector<std::vector<DeviceId>> pool_alike(const std::vector<Likeness>& disks) {
  std::map<std::vector<int>, std::vector<DeviceId>> by_key;
  for (int widening = 0; widening <= kMostWidenings; ++widening) {
    const double width = std::ldexp(kFinestPool, widening);
    by_key.clear();
    for (const Likeness& disk : disks) {
      std::vector<int> key = {disks.size() <= kMostUnpooledDisks ? disk.id : 0};
      key.insert(key.end(), disk.kind.begin(), disk.kind.end());
      for (const double figure : disk.figures) {
        key.push_back(static_cast<int>(std::lround(std::log(figure) / width)));
      }
      by_key[key].push_back(disk.id);
    }
    if (by_key.size() <= kMostPools) break;
  }
  std::vector<std::vector<DeviceId>> pools;
  pools.reserve(by_key.size());
  for (auto& [key, members] : by_key) pools.push_back(std::move(members));
  return pools;
}

}  // namespace bacos::planner
