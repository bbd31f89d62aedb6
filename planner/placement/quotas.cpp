// meet_quotas(): the moves with the fewest choices go first, and those that cost dispersion last.
#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <tuple>

#include "base/stop.h"
#include "planner/placement/draft.h"
#include "planner/rules/bounds.h"

namespace bacos::planner {
namespace {

constexpr std::size_t kRelaysTried = 24;
constexpr int kPartnersTried = 8;
// Devices whose attraction is within this factor are alike.
constexpr double kAlikeAttraction = 1.5;

// The most children of a tier among which a destination is drawn in proportion to their need.
constexpr std::size_t kMostWeighedChildren = 24;
constexpr std::size_t kMostShuffledRuns = 1U << 16U;

struct Spare {
  ring::Partition partition = 0;
  std::size_t row = 0;
};

// The place of a replica in the table, in four bytes, because a large ring has millions of spares.
using Place = std::uint32_t;

struct Route {
  // The level at which a replica changes tiers, going only from tiers with too many replicas to
  // tiers with too few. Without one it may go to any device that has too few.
  std::optional<ring::Level> crossing;
  // From this level down, the move must be harmless.
  std::size_t guarded_from = 0;
};

// Holds references to its arguments.
class QuotaMover {
 public:
  QuotaMover(Draft& draft, const Counts& quotas, const QuotaOptions& options)
      : draft_(draft),
        domains_(draft.rules().domains()),
        quotas_(quotas),
        options_(options),
        attraction_(options.attraction) {
    Counts lacking(quotas.size());
    Counts surplus(quotas.size());
    for (std::size_t id = 0; id < quotas.size(); ++id) {
      surplus[id] = surplus_of(id);
      lacking[id] = std::max<std::int64_t>(0, -surplus[id]);
      wanted_attraction_ += static_cast<double>(lacking[id]) * attraction_[id];
    }
    surplus_ = tier_sums(domains_, surplus);
    lacking_ = tier_sums(domains_, lacking);
    if (!done()) wanted_attraction_ /= static_cast<double>(lacking_[ring::Domains::kRoot]);
  }

  void meet() {
    for (const ring::Level level : {ring::kRegion, ring::kZone, ring::kServer, ring::kDevice}) {
      move_spares({.crossing = level});
    }
    move_spares({});
    if (options_.allow_dispersion_loss) {
      // Sharing a region costs less than sharing a zone, and that less than sharing a server.
      for (const ring::Level level : {ring::kZone, ring::kServer, ring::kDevice}) {
        move_spares({.guarded_from = level});
      }
    }
    if (lacking_[ring::Domains::kRoot] <= options_.negligible) return;
    relay({});
    if (options_.allow_dispersion_loss) relay({.guarded_from = ring::kDevice});
  }

 private:
  bool done() const { return lacking_[ring::Domains::kRoot] == 0 || !draft_.may_move(1); }
  std::int64_t surplus_of(DeviceId id) const { return draft_.counts()[id] - quotas_[id]; }

  void account(DeviceId id, std::int64_t sign) {
    const std::int64_t surplus = surplus_of(id);
    const std::int64_t lacking = std::max<std::int64_t>(0, -surplus);
    lacking_[ring::Domains::kRoot] += sign * lacking;
    for (const ring::TierId tier : domains_.path(id)) {
      surplus_[tier] += sign * surplus;
      lacking_[tier] += sign * lacking;
    }
  }

  void move(ring::Partition partition, std::size_t row, DeviceId to) {
    const DeviceId from = draft_.ring().table[row][partition];
    for (const DeviceId id : {from, to}) account(id, -1);
    draft_.move(partition, row, to);
    for (const DeviceId id : {from, to}) account(id, 1);
  }

  bool may_leave(DeviceId id, const Route& route) const {
    for (std::size_t level = route.crossing.value_or(ring::kDevice); level < ring::kLevelCount;
         ++level) {
      if (surplus_[domains_.path(id)[level]] <= 0) return false;
    }
    return true;
  }

  // Stacked replicas first, then untouched partitions, then by what the partition keeps.
  std::vector<Place> spares(const Route& route) {
    std::vector<char> leaves(quotas_.size());
    for (std::size_t id = 0; id < leaves.size(); ++id)
      leaves[id] = static_cast<char>(draft_.counts()[id] > 0 && may_leave(id, route));
    if (std::ranges::count(leaves, 1) == 0) return {};
    std::map<std::tuple<bool, int, double>, std::vector<Place>> by_rank;
    for (ring::Partition partition = 0; partition < draft_.ring().partition_count(); ++partition) {
      throw_if_stopped(draft_.stop());
      const Replicas replicas = draft_.replicas(partition);
      for (std::size_t row = 0; row < replicas.size(); ++row) {
        if (leaves[replicas[row]] == 0) continue;
        double kept = -attraction_[replicas[row]];
        for (const DeviceId id : replicas) kept += attraction_[id];
        const bool upgrade = attraction_[replicas[row]] < wanted_attraction_;
        // Coarse, so that small differences do not sort whole devices ahead of others.
        const double rank = std::round(2 * kept / wanted_attraction_);
        by_rank[{!draft_.rules().is_stacked(replicas, row), draft_.moves_in(partition),
                 upgrade ? rank : -rank}]
            .push_back(place_of(partition, row));
      }
    }
    std::vector<Place> spares;
    for (auto& [rank, places] : by_rank) {
      throw_if_stopped(draft_.stop());
      append_shuffled(places, spares);
      places = {};
    }
    return spares;
  }

  // A long list is shuffled in runs of neighbours, because memory is slow to jump about in.
  void append_shuffled(const std::vector<Place>& places, std::vector<Place>& to) {
    const std::size_t run = 1 + places.size() / kMostShuffledRuns;
    std::vector<std::size_t> starts;
    for (std::size_t start = 0; start < places.size(); start += run) {
      starts.push_back(start);
      std::swap(starts.back(), starts[draft_.random(starts.size())]);
    }
    for (const std::size_t start : starts) {
      const std::size_t size = std::min(run, places.size() - start);
      // Or the first row of each partition would always be the one to move.
      const bool backwards = size > 1 && draft_.random(2) == 0;
      for (std::size_t at = 0; at < size; ++at)
        to.push_back(places[start + (backwards ? size - 1 - at : at)]);
    }
  }

  Place place_of(ring::Partition partition, std::size_t row) const {
    return static_cast<Place>(row << draft_.ring().part_power) | partition;
  }
  Spare spare_at(Place place) const {
    return {static_cast<ring::Partition>(place & (draft_.ring().partition_count() - 1)),
            place >> draft_.ring().part_power};
  }

  // The child at which a search starts. Among many, the needier of two will do.
  template <typename Need>
  std::size_t draw_child(const std::vector<ring::TierId>& children, const Need& need) {
    if (children.size() > kMostWeighedChildren) {
      const std::size_t one = draft_.random(children.size());
      const std::size_t other = draft_.random(children.size());
      return need(children[one]) >= need(children[other]) ? one : other;
    }
    std::int64_t total = 0;
    for (const ring::TierId child : children) total += need(child);
    if (total == 0) return 0;
    std::size_t first = 0;
    for (auto lot = static_cast<std::int64_t>(draft_.random(total));
         (lot -= need(children[first])) >= 0;)
      ++first;
    return first;
  }

  // A device below `tier` that lacks replicas, chosen roughly in proportion to its lack.
  std::optional<DeviceId> destination(ring::TierId tier, ring::Partition partition, std::size_t row,
                                      const Route& route) {
    const ring::Tier& node = domains_.tiers()[tier];
    if (node.children.empty()) {
      return draft_.has_held(partition, node.device) ? std::nullopt : std::optional(node.device);
    }
    const auto level = static_cast<ring::Level>(node.depth);
    const auto need = [&](ring::TierId child) {
      return route.crossing ? std::max<std::int64_t>(0, -surplus_[child]) : lacking_[child];
    };
    const std::size_t first = draw_child(node.children, need);
    const Replicas replicas = draft_.replicas(partition);
    const bool guarded = level >= route.guarded_from && level != ring::kDevice;
    for (std::size_t offset = 0; offset < node.children.size(); ++offset) {
      const ring::TierId child = node.children[(first + offset) % node.children.size()];
      if (need(child) == 0) continue;
      if (guarded && !draft_.rules().effect_at(replicas, row, level, child).harmless()) continue;
      if (level != ring::kDevice && !draft_.evenness().kept_at(replicas, row, level, child))
        continue;
      if (const auto device = destination(child, partition, row, route)) return device;
    }
    return std::nullopt;
  }

  // The best of a few destinations. Attractive ones are saved for the partitions that need them.
  std::optional<DeviceId> partner(ring::TierId tier, const Spare& spare, const Route& route) {
    std::optional<DeviceId> best = destination(tier, spare.partition, spare.row, route);
    if (!best || !options_.keep_pairs) return best;
    const Replicas replicas = draft_.replicas(spare.partition);
    const DeviceId leaver = replicas[spare.row];
    const bool needs_one = std::ranges::none_of(replicas, [&](DeviceId id) {
      return id != leaver && attraction_[id] > wanted_attraction_ &&
             attraction_[id] * kAlikeAttraction > attraction_[leaver];
    });
    for (int tried = 1; tried < kPartnersTried; ++tried) {
      const DeviceId other = destination(tier, spare.partition, spare.row, route).value_or(*best);
      if (needs_one ? attraction_[other] > kAlikeAttraction * attraction_[*best]
                    : attraction_[other] * kAlikeAttraction < attraction_[*best]) {
        best = other;
      }
    }
    return best;
  }

  // In rounds of one move per partition, so that few partitions need several steps.
  void move_spares(const Route& route) {
    for (bool moved = true; moved && !done();) {
      moved = false;
      std::vector<bool> touched(draft_.ring().partition_count());
      for (const Place place : spares(route)) {
        throw_if_stopped(draft_.stop());
        if (done()) return;
        const Spare spare = spare_at(place);
        const DeviceId from = draft_.ring().table[spare.row][spare.partition];
        if (touched[spare.partition] || !may_leave(from, route)) continue;
        const ring::TierId top =
            route.crossing ? domains_.tiers()[domains_.tier_of(from, *route.crossing)].parent
                           : ring::Domains::kRoot;
        if (const auto to = partner(top, spare, route)) {
          move(spare.partition, spare.row, *to);
          touched[spare.partition] = moved = true;
        }
      }
    }
  }

  // Passes one of the relay's replicas on, from the back of `held`.
  bool pass_on(DeviceId relay, std::vector<Place>& held, ring::Partition except,
               const Route& route) {
    while (!held.empty()) {
      const Spare replica = spare_at(held.back());
      held.pop_back();
      if (replica.partition == except ||
          draft_.ring().table[replica.row][replica.partition] != relay) {
        continue;
      }
      if (const auto to =
              destination(ring::Domains::kRoot, replica.partition, replica.row, route)) {
        move(replica.partition, replica.row, *to);
        return true;
      }
    }
    return false;
  }

  // Where domains forbid every direct move, a third device takes one replica and gives another.
  void relay(const Route& route) {
    if (done()) return;
    std::vector<std::vector<Place>> held(quotas_.size());
    const ring::Table& table = draft_.ring().table;
    for (std::size_t row = 0; row < table.size(); ++row) {
      throw_if_stopped(draft_.stop());
      for (ring::Partition partition = 0; partition < table[row].size(); ++partition) {
        held[table[row][partition]].push_back(place_of(partition, row));
      }
    }
    for (const Place place : spares({})) {
      throw_if_stopped(draft_.stop());
      if (done()) return;
      const Spare spare = spare_at(place);
      const std::size_t first = draft_.random(held.size());
      for (std::size_t tried = 0; tried < std::min(held.size(), kRelaysTried); ++tried) {
        if (done() || !draft_.may_move(2) || surplus_of(table[spare.row][spare.partition]) <= 0)
          break;
        const auto via =
            static_cast<DeviceId>(held.size() > kRelaysTried ? draft_.random(held.size())
                                                             : (first + tried) % held.size());
        if (held[via].empty() || !draft_.may_pass(spare.partition, spare.row, via,
                                                  route.guarded_from == ring::kDevice)) {
          continue;
        }
        if (pass_on(via, held[via], spare.partition, route)) {
          move(spare.partition, spare.row, via);
          break;
        }
      }
    }
  }

  Draft& draft_;
  const ring::Domains& domains_;
  const Counts& quotas_;
  const QuotaOptions& options_;
  const std::vector<double>& attraction_;
  double wanted_attraction_ = 0;  // the mean over the replicas that devices lack
  Counts surplus_;                // by tier, net
  Counts lacking_;                // by tier, the sum over its devices that have too few
};

}  // namespace

void meet_quotas(Draft& draft, const Counts& quotas, const QuotaOptions& options) {
  QuotaMover(draft, quotas, options).meet();
}

}  // namespace bacos::planner
