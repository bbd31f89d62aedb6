// The jobs that talk to agents and object servers.
#include <algorithm>
#include <cmath>

#include "base/log.h"
#include "base/stop.h"
#include "daemon/act/runners.h"
#include "daemon/observe/database_probes.h"
#include "daemon/situation/damage.h"

namespace bacos::daemon {
namespace {

void note_copies(const RingSituation& ring, ProbeRound& round) {
  const std::map<RingId, RingCopying>& rings = ring.all.memory.moving.copying->rings;
  const auto copied = rings.find(ring.id());
  if (copied == rings.end()) return;
  const double since_s = ring.now().steady_s - 1.5 * ring.config().balance.cycle_seconds;
  for (const auto& [partition, attempt] : copied->second.attempts) {
    if (attempt.tries > 0 && attempt.ended_s >= since_s) round.just_copied.insert(partition);
  }
  // Recon reports a run on a few databases as if it were a whole pass.
  if (copied->second.busy_s > 0)
    round.ring_loaded_s =
        std::max(round.ring_loaded_s, copied->second.busy_s + ring.config().balance.cycle_seconds);
}

}  // namespace

job::Observe::Result run(const job::Observe& job, const JobContext& context) {
  ObservationRequest request{context.all.facts.config, job.now, job.nodes, {}, job.telemetry};
  for (const RingSituation& ring : balanced_rings(context.all))
    request.part_powers[ring.id()] = ring.current().builder.part_power;
  return context.observer.observe(request);
}

job::Done run(const job::RaiseFence& job, const JobContext& context) {
  context.cluster.raise_fence(job.hosts, context.all.state.fence);
  return {};
}

Failures run(const job::PublishRing& job, const JobContext& context) {
  const RingSituation ring = context.ring();
  return context.cluster.publish_ring(ring.id(), ring.state().live_ring.bytes(), job.hosts,
                                      context.all.state.fence, context.stop);
}

job::Done run(const job::PublishReadWeights& job, const JobContext& context) {
  for (const auto& [host, cause] : context.cluster.publish_read_weights(
           *context.all.memory.read_weights.document, job.hosts, context.all.state.fence)) {
    log::warning("{} did not get the read weights: {}", host, cause);
  }
  return {};
}

job::MeasureDisks::Result run(const job::MeasureDisks& job, const JobContext& context) {
  job::MeasureDisks::Result ended;
  Measurements measured;
  std::string busy_host;
  for (const DiskKey& disk : job.disks) {
    if (disk.host == busy_host) continue;
    throw_if_stopped(context.stop);
    const agent::FioJob fio = context.cluster.measure(disk);
    if (!fio.finished()) {
      busy_host = disk.host;
      continue;
    }
    ended[disk] = fio.error;
    if (!fio.measurement) continue;
    // The store keeps the newest, and the clock may have gone back.
    const StoredMeasurement* old = context.all.observed().ratings->find(disk);
    measured[disk] = {*fio.measurement,
                      std::max(context.clock.unix_seconds(), old != nullptr ? old->time_s : 0)};
  }
  if (!measured.empty()) context.store.save_measurements(measured);
  for (const auto& [disk, stored] : measured)
    log::info("{} does {:.0f} IOPS", disk.text(), stored.measurement.iops());
  return ended;
}

// For about a cycle's time, so that progress shows.
job::Probe::Result run(const job::Probe& job, const JobContext& context) {
  constexpr double kLeastProbingSeconds = 2;
  const RingSituation ring = context.ring();
  const double cycle_seconds = ring.config().balance.cycle_seconds;
  const double deadline_s =
      context.clock.steady_seconds() + std::max(cycle_seconds, kLeastProbingSeconds);
  const auto has_time = [&] {
    throw_if_stopped(context.stop);
    return context.clock.steady_seconds() < deadline_s;
  };
  ProbeRound round{.policy = ring.policy.storage,
                   .live = ring.state().live_ring->ring,
                   .survey = ring.observed().survey,
                   .probes_per_disk = static_cast<int>(
                       std::ceil(ring.config().rollout.probes_per_disk_second * cycle_seconds)),
                   .now_s = [&] { return context.clock.steady_seconds(); },
                   .has_time = has_time};
  for (const std::optional<ring::Device>& device : round.live.devices) {
    if (device && ring.is_dead(*device)) round.dead.insert(device->id);
  }
  for (auto& [id, gate] : down_devices(ring, round.live.devices)) round.down[id] = gate.reason;
  if (!ring.state().is_settled()) {
    round.ring_loaded_s = ring.memory().transit.ring_everywhere_s.value_or(ring.now().steady_s) +
                          ring.config().rollout.ring_reload_seconds;
  }
  note_copies(ring, round);
  if (!ring.id().holds_databases())
    return std::make_shared<Arrival>(probe_arrival(*job.awaited, context.cluster, round));
  return std::make_shared<Arrival>(
      probe_database_arrival(ring.id(), *job.awaited, context.cluster, round));
}

job::InspectDisks::Result run(const job::InspectDisks& job, const JobContext& context) {
  job::InspectDisks::Result obstacles;
  for (const auto& [disk, is_gone] : job.disks) {
    throw_if_stopped(context.stop);
    obstacles[disk] = context.cluster.why_in_use(disk, is_gone);
  }
  return obstacles;
}

Survey run(const job::SurveyNodes& job, const JobContext& context) {
  return context.cluster.survey_once(job.nodes);
}

}  // namespace bacos::daemon
