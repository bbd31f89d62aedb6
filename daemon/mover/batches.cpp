#include "daemon/mover/batches.h"

#include <algorithm>
#include <cmath>
#include <deque>

namespace bacos::daemon {
namespace {

// A start of Swift's replicator costs a second of a processor, and its end is seen a cycle late.
constexpr double kCyclesInARun = 4;
constexpr double kLeastRunSeconds = 10;
constexpr double kLeastLastRunSeconds = 6;
// Having another primary send costs a second run, so it pays only for a leaver that is far behind.
constexpr double kBacklogOfABottleneck = 2;
constexpr double kRoundingSlack = 1e-6;

struct DiskUse {
  DiskKey key;
  double slots = 1;
  double load = 0;  // of all copies, those being packed included
  double restoring_load = 0;
  int runs = 0;  // that it sends
  int restoring_runs = 0;
  double backlog = 0;  // errands that it must receive or hand over
  double offers = 0;   // errands that it could send
  std::vector<std::size_t> batches;

  void add_load(double more, bool restores) {
    load += more;
    if (restores) restoring_load += more;
  }
};

struct Batch {
  const RingWork* ring;
  ring::DeviceId sender_id;
  DiskUse* sender;
  CopyRole role;
  bool restores;
  std::size_t size;  // once it is full
  std::vector<const Errand*> errands;
};

// Bytes a second, at full speed.
struct Flow {
  double all = 0;
  double far = 0;

  void operator+=(const Flow& other) {
    all += other.all;
    far += other.far;
  }
};

class Packer {
 public:
  Packer(const Copying& copying, const CopyRound& round);

  void expect(const Errand& errand);
  void place(const Errand& errand);
  std::vector<Copy> copies() const;

 private:
  struct Offer {
    ring::DeviceId sender;
    CopyRole role;
  };

  DiskUse& use_of(const DiskKey& key);
  DiskUse& use_of(const RingWork& ring, ring::DeviceId id);
  void count_run(DiskUse& sender, bool restores);
  void add_flow(const Flow& flow, bool restores);
  std::vector<Offer> offers_for(const Errand& errand);
  Batch* open_batch(const Errand& errand, const Offer& offer);
  bool has_room(const Errand& errand, const Offer& offer);
  void add(const Errand& errand, const Offer& offer);
  double seconds_per_partition(const RingWork& ring) const;
  double run_bytes_per_second(const RingWork& ring, CopyRole role) const;

  const Copying& copying_;
  const CopyRound& round_;
  std::map<DiskKey, DiskUse> uses_;
  std::map<const RingWork*, std::vector<DiskUse*>> uses_by_id_;
  std::map<std::string, std::size_t> runs_by_host_;
  std::deque<Batch> batches_;
  Flow flow_;
  Flow restoring_flow_;
};

bool is_far(const Errand& errand, ring::DeviceId sender) {
  const ring::Devices& devices = errand.ring->live->ring.devices;
  return std::ranges::any_of(errand.receivers, [&](ring::DeviceId id) {
    return devices[id]->region != devices[sender]->region;
  });
}

// The disks, beside the sender, on which it works.
std::vector<ring::DeviceId> partners_of(const Errand& errand, ring::DeviceId sender,
                                        CopyRole role) {
  std::vector<ring::DeviceId> partners = errand.helpers;
  if (role != CopyRole::kHandOver)
    std::ranges::copy(errand.receivers, std::back_inserter(partners));
  std::erase(partners, sender);
  return partners;
}

Packer::Packer(const Copying& copying, const CopyRound& round) : copying_(copying), round_(round) {
  for (const Copy& copy : copying.copies) {
    for (const auto& [disk, load] : copy.loads) use_of(disk).add_load(load, copy.restores);
    count_run(use_of(copy.sender), copy.restores);
    add_flow({copy.bytes_per_second, copy.far_bytes_per_second}, copy.restores);
  }
}

void Packer::count_run(DiskUse& sender, bool restores) {
  ++sender.runs;
  if (restores) ++sender.restoring_runs;
  ++runs_by_host_[sender.key.host];
}

void Packer::add_flow(const Flow& flow, bool restores) {
  flow_ += flow;
  if (restores) restoring_flow_ += flow;
}

DiskUse& Packer::use_of(const DiskKey& key) {
  const auto [use, is_new] = uses_.try_emplace(key);
  if (is_new) use->second = {key, std::max(1.0, std::floor(copying_.limits.of(key)))};
  return use->second;
}

DiskUse& Packer::use_of(const RingWork& ring, ring::DeviceId id) {
  std::vector<DiskUse*>& known = uses_by_id_[&ring];
  known.resize(ring.live->ring.devices.size());
  if (known[id] == nullptr) known[id] = &use_of(key_of(*ring.live->ring.devices[id]));
  return *known[id];
}

double Packer::seconds_per_partition(const RingWork& ring) const {
  const double timed = copying_.rings.at(ring.id).seconds_per_partition;
  return timed > 0 ? timed
                   : std::max(1.0, ring.replica_bytes / round_.config.move_bytes_per_second);
}

double Packer::run_bytes_per_second(const RingWork& ring, CopyRole role) const {
  return role == CopyRole::kHandOver ? 0 : ring.replica_bytes / seconds_per_partition(ring);
}

void Packer::expect(const Errand& errand) {
  if (errand.holder) ++use_of(*errand.ring, *errand.holder).backlog;
  if (errand.holder) ++use_of(*errand.ring, *errand.holder).offers;
  for (const ring::DeviceId id : errand.receivers) ++use_of(*errand.ring, id).backlog;
  for (const ring::DeviceId id : errand.sources)
    use_of(*errand.ring, id).offers += 1 / static_cast<double>(errand.sources.size());
}

// The best first: within the receiver's region, and then the least busy.
std::vector<Packer::Offer> Packer::offers_for(const Errand& errand) {
  const RingWork& ring = *errand.ring;
  const std::map<ring::Partition, Attempt>& attempts = copying_.rings.at(ring.id).attempts;
  const auto attempt = attempts.find(errand.partition);
  const bool was_tried = attempt != attempts.end();
  if (errand.holder && was_tried && attempt->second.is_supplied) {
    if (!errand.leaver) return {};
    return {{*errand.leaver, CopyRole::kHandOver}};
  }
  // Nobody knows which primary has what the others lack, nor why the last sender failed.
  if (!errand.holder && was_tried && !errand.sources.empty())
    return {{errand.sources[attempt->second.tries % errand.sources.size()], CopyRole::kSupply}};
  if (errand.kind == ErrandKind::kRepair && !errand.sources.empty())
    return {{errand.sources.front(), CopyRole::kSupply}};
  const auto is_outpaced_by = [&](ring::DeviceId receiver) {
    const DiskUse& holder = use_of(ring, *errand.holder);
    return holder.backlog + holder.runs >
           1 + kBacklogOfABottleneck * use_of(ring, receiver).backlog;
  };
  const bool wants_help = !errand.holder || ring.without_mover.contains(*errand.holder) ||
                          std::ranges::any_of(errand.receivers, is_outpaced_by);
  std::vector<Offer> offers;
  for (const ring::DeviceId id : errand.sources) {
    if (wants_help || (is_far(errand, *errand.holder) && !is_far(errand, id)))
      offers.push_back({id, CopyRole::kSupply});
  }
  if (errand.leaver) offers.push_back({*errand.leaver, CopyRole::kMove});
  const auto is_near = [&](const Offer& offer) { return !is_far(errand, offer.sender); };
  if (std::ranges::any_of(offers, is_near)) std::erase_if(offers, std::not_fn(is_near));
  std::ranges::stable_sort(offers, {}, [&](const Offer& offer) {
    const DiskUse& use = use_of(ring, offer.sender);
    return std::pair(offer.role == CopyRole::kMove, use.load + use.backlog);
  });
  return offers;
}

Batch* Packer::open_batch(const Errand& errand, const Offer& offer) {
  for (const std::size_t at : use_of(*errand.ring, offer.sender).batches) {
    Batch& batch = batches_[at];
    if (batch.ring == errand.ring && batch.role == offer.role &&
        batch.restores == errand.restores() && batch.errands.size() < batch.size)
      return &batch;
  }
  return nullptr;
}

bool Packer::has_room(const Errand& errand, const Offer& offer) {
  const bool restores = errand.restores();
  const auto is_full = [&](ring::DeviceId id) {
    const DiskUse& use = use_of(*errand.ring, id);
    return (restores ? use.restoring_load : use.load) >= use.slots - kRoundingSlack;
  };
  if (std::ranges::any_of(partners_of(errand, offer.sender, offer.role), is_full)) return false;
  const MoverConfig& mover = round_.config.mover;
  const Flow& flow = restores ? restoring_flow_ : flow_;
  if (offer.role != CopyRole::kHandOver &&
      (flow.all >= mover.max_bytes_per_second ||
       (is_far(errand, offer.sender) && flow.far >= mover.max_far_bytes_per_second)))
    return false;
  if (open_batch(errand, offer) != nullptr) return true;
  const DiskUse& sender = use_of(*errand.ring, offer.sender);
  // Twice the usual number leaves room for restoring on a node that is busy balancing.
  return !is_full(offer.sender) &&
         (restores ? sender.restoring_runs : sender.runs) < sender.slots &&
         runs_by_host_[sender.key.host] < (restores ? 2 : 1) * mover.max_copies_per_node;
}

void Packer::add(const Errand& errand, const Offer& offer) {
  const RingWork& ring = *errand.ring;
  DiskUse& sender = use_of(ring, offer.sender);
  Batch* batch = open_batch(errand, offer);
  if (batch == nullptr) {
    const double seconds = std::max(kLeastRunSeconds, kCyclesInARun * round_.cycle_seconds);
    const double partition_seconds = seconds_per_partition(ring);
    // The last few are spread over its slots, as long as each run is worth its start.
    const double size = std::min(
        {seconds / partition_seconds, sender.offers,
         std::max(kLeastLastRunSeconds / partition_seconds, sender.offers / sender.slots)});
    sender.batches.push_back(batches_.size());
    batch =
        &batches_.emplace_back(Batch{&ring, offer.sender, &sender, offer.role, errand.restores(),
                                     static_cast<std::size_t>(std::clamp<double>(
                                         std::ceil(size), 1, agent::CopyRun::kMostPartitions))});
    count_run(sender, errand.restores());
  }
  batch->errands.push_back(&errand);
  const double part = 1 / static_cast<double>(batch->size);
  std::vector<ring::DeviceId> disks = partners_of(errand, offer.sender, offer.role);
  disks.push_back(offer.sender);
  for (const ring::DeviceId id : disks) use_of(ring, id).add_load(part, errand.restores());
  const double bytes_per_second = part * run_bytes_per_second(ring, offer.role);
  add_flow({bytes_per_second, is_far(errand, offer.sender) ? bytes_per_second : 0},
           errand.restores());
}

void Packer::place(const Errand& errand) {
  for (const Offer& offer : offers_for(errand)) {
    if (has_room(errand, offer)) return add(errand, offer);
  }
}

std::vector<Copy> Packer::copies() const {
  std::vector<Copy> copies;
  for (const Batch& batch : batches_) {
    const RingWork& ring = *batch.ring;
    Copy copy{.run = {.ring = ring.id.name(),
                      .ring_md5 = ring.live->md5,
                      .erasure_coded = ring.data_fragments > 0,
                      .disk = batch.sender->key.device},
              .ring = ring.id,
              .sender = batch.sender->key,
              .role = batch.role,
              .restores = batch.restores,
              .loads = {{batch.sender->key, 1}},
              .bytes_per_second = run_bytes_per_second(ring, batch.role)};
    const double part = 1 / static_cast<double>(batch.errands.size());
    for (const Errand* errand : batch.errands) {
      copy.run.partitions.push_back(errand->partition);
      for (const ring::DeviceId id : errand->receivers) {
        if (batch.role != CopyRole::kHandOver && !ring.without_mover.contains(id))
          copy.receivers.insert(key_of(*ring.live->ring.devices[id]));
      }
      for (const ring::DeviceId id : partners_of(*errand, batch.sender_id, batch.role))
        copy.loads[key_of(*ring.live->ring.devices[id])] += part;
      if (is_far(*errand, batch.sender_id))
        copy.far_bytes_per_second += part * copy.bytes_per_second;
    }
    copies.push_back(std::move(copy));
  }
  return copies;
}

}  // namespace

std::vector<Copy> pack_errands(const std::vector<Errand>& errands, const Copying& copying,
                               const CopyRound& round) {
  Packer packer(copying, round);
  for (const Errand& errand : errands) packer.expect(errand);
  for (const Errand& errand : errands) packer.place(errand);
  return packer.copies();
}

}  // namespace bacos::daemon
