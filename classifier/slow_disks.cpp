#include "classifier/slow_disks.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <span>

namespace bacos::classifier {
namespace {

constexpr std::uint64_t kLeastReads = 12;
constexpr std::size_t kLeastPeers = 3;
constexpr std::size_t kMostPeers = 12;
constexpr double kLeastPeerThroughput = 0.75;  // as a share of the disk's own
constexpr double kLeastFactor = 2;
constexpr double kLeastSureFactor = 1.5;
constexpr double kMarginInStandardErrors = 2.5;
// Less than this can come from the network or the server's processor.
constexpr double kLeastExcessS = 0.005;
// A disk whose usual read comes from the page cache makes a healthy one look slow, but its other
// reads do not.
constexpr double kPeersHighQuantile = 0.9;
// The open transfers of slow clients count as load, and so make service times look too short. The
// quickest reads met no real queue, and show what the disk needs.
constexpr double kUnqueuedQuantile = 0.25;
// More than this are a slower kind of disk, or a slow server.
constexpr double kMostAsSlow = 0.25;

struct Member {
  std::size_t place;
  const DiskSpeed* speed;
  double median_s;

  double throughput() const { return speed->requests_per_second; }
};

// Of each peer's own quantile, so that one busy or ill peer counts for no more than the others.
double usual_quantile_s(const std::vector<const Member*>& peers, double share,
                        TimeHistogram DiskSpeed::*of = &DiskSpeed::service) {
  std::vector<double> times;
  times.reserve(peers.size());
  for (const Member* peer : peers) times.push_back((peer->speed->*of).quantile_s(share));
  std::ranges::sort(times);
  return times[times.size() / 2];
}

std::vector<const Member*> peers_of(const Member& disk, std::span<const Member> by_throughput) {
  const auto first_at = [&](double throughput) {
    return std::ranges::lower_bound(by_throughput, throughput, {}, &Member::throughput);
  };
  // Half of them from below, if there are that many.
  const auto own = first_at(disk.throughput());
  const auto below = own - first_at(kLeastPeerThroughput * disk.throughput());
  std::vector<const Member*> peers;
  for (auto peer = own - std::min<std::ptrdiff_t>(below, kMostPeers / 2);
       peer != by_throughput.end() && peers.size() < kMostPeers; ++peer) {
    if (peer->place != disk.place) peers.push_back(&*peer);
  }
  return peers;
}

std::optional<SlowDisk> compare(const Member& disk, const std::vector<const Member*>& peers) {
  if (peers.size() < kLeastPeers) return std::nullopt;
  const double peers_s =
      std::max(usual_quantile_s(peers, 0.5),
               usual_quantile_s(peers, kUnqueuedQuantile, &DiskSpeed::first_byte));
  const std::uint64_t reads = disk.speed->service.total();
  // The true median is above this quantile of the sample, whatever the distribution.
  const double surely_s = disk.speed->service.quantile_s(
      0.5 - kMarginInStandardErrors * 0.5 / std::sqrt(static_cast<double>(reads)));
  if (disk.median_s < kLeastFactor * peers_s || disk.median_s < peers_s + kLeastExcessS ||
      surely_s < kLeastSureFactor * peers_s ||
      disk.median_s < usual_quantile_s(peers, kPeersHighQuantile))
    return std::nullopt;
  double throughput = 0;
  for (const Member* peer : peers) throughput += peer->throughput();
  return SlowDisk{.disk = disk.place,
                  .reads = reads,
                  .service_s = disk.median_s,
                  .peers = peers.size(),
                  .peers_service_s = peers_s,
                  .peers_requests_per_second = throughput / static_cast<double>(peers.size())};
}

void add_slow_members(std::vector<Member>& group, std::vector<SlowDisk>& slow) {
  std::ranges::stable_sort(group, {}, &Member::throughput);
  std::vector<double> medians_s;
  medians_s.reserve(group.size());
  for (const Member& member : group) medians_s.push_back(member.median_s);
  std::ranges::sort(medians_s);
  for (const Member& member : group) {
    const auto as_slow =
        medians_s.end() - std::ranges::lower_bound(medians_s, member.median_s / kLeastSureFactor);
    if (static_cast<double>(as_slow) > kMostAsSlow * static_cast<double>(group.size())) continue;
    if (const auto found = compare(member, peers_of(member, group))) slow.push_back(*found);
  }
}

}  // namespace

bool can_be_judged(const DiskSpeed& disk) {
  return disk.service.total() >= kLeastReads;
}

std::vector<SlowDisk> slow_disks(const std::vector<DiskSpeed>& disks) {
  std::map<std::string, std::vector<Member>> groups;
  for (std::size_t place = 0; place < disks.size(); ++place) {
    const DiskSpeed& disk = disks[place];
    if (can_be_judged(disk))
      groups[disk.group].push_back({place, &disk, disk.service.quantile_s(0.5)});
  }
  std::vector<SlowDisk> slow;
  for (auto& [name, group] : groups) add_slow_members(group, slow);
  std::ranges::stable_sort(slow, {}, [](const SlowDisk& one) { return -one.service_s; });
  return slow;
}

}  // namespace bacos::classifier
