#include "daemon/decide/moves/modelling.h"

#include <fmt/core.h>

#include <cmath>

#include "daemon/situation/conditions.h"

namespace bacos::daemon {
namespace {

constexpr double kLevelLoadChange = 0.25;

// While queues build or drain, requests and I/Os are counted in different windows.
bool load_is_level(const WorkloadLog& log) {
  const std::vector<WorkloadSample>& samples = *log.history();
  if (samples.size() < 2) return false;
  const auto rate = [](const WorkloadSample& sample) {
    return sample.traffic.all_policies().requests() / sample.seconds;
  };
  const double last = rate(samples.back());
  return std::abs(last - rate(samples[samples.size() - 2])) <= kLevelLoadChange * last;
}

std::string matrix_inputs(const RingSituation& ring) {
  return fmt::format("{} {} {}", ring.observed().knowledge_version,
                     ring.current().builder.devices.size(), ring.all.facts.config_version);
}

void update_matrix(RingDraft& ring) {
  Modelling& model = ring.memory().modelling;
  if (const auto job = ring.finished<job::FindMatrix>()) {
    model.matrix_inputs = job->request.inputs;
    model.matrix_problem = job->result.problem;
    model.matrix_cycle = ring.observed().cycle;
    if (job->result.matrix) model.matrix = job->result.matrix;
  }
  const bool retries = !model.matrix_problem.empty() && model.matrix_cycle != ring.observed().cycle;
  if (retries || !has_current_matrix(ring)) ring.start(job::FindMatrix{matrix_inputs(ring)});
}

// After each window, and when the builder or the measurements change.
void update_advice_basis(RingDraft& ring) {
  Modelling& model = ring.memory().modelling;
  if (const auto job = ring.finished<job::PrepareAdvice>()) {
    model.advice_basis = job->result;
    model.advice_inputs = job->request.inputs;
    model.advice_window = job->then.observed().windows;
    if (job->request.with_new_headroom) {
      model.headroom_again_s =
          job->result->headroom ? ring.now().steady_s + ring.config().balance.plan_seconds : 0;
    }
  }
  std::string inputs =
      fmt::format("{} {} {}", ring.state().builder.id(), ring.observed().knowledge_version,
                  ring.all.facts.config_version);
  const bool same_cluster = inputs == model.advice_inputs;
  if (same_cluster && model.advice_window == ring.observed().windows) return;
  ring.start(job::PrepareAdvice{std::move(inputs),
                                !same_cluster || ring.now().steady_s >= model.headroom_again_s});
}

void update_drain_estimates(RingDraft& ring) {
  Modelling& model = ring.memory().modelling;
  if (const auto job = ring.finished<job::EstimateDrains>()) model.drain_seconds = job->result;
  job::EstimateDrains job;
  for (const Order& order : ring.all.state.orders) {
    if (order.expires_s) job.disks.insert(order.disk);
  }
  if (job.disks.empty()) {
    model.drain_seconds.clear();
  } else if (model.drains_cycle != ring.observed().cycle && ring.start(std::move(job))) {
    model.drains_cycle = ring.observed().cycle;
  }
}

bool was_undisturbed(const RingSituation& ring) {
  const std::optional<double>& arrived_s = ring.memory().transit.arrived_s;
  const classifier::TrafficRates traffic = ring.traffic();
  return ring.state().is_settled() && arrived_s && ring.observed().slow_disks.empty() &&
         ring.now().steady_s - *arrived_s >= ring.config().balance.window_seconds &&
         traffic.requests_per_second > 0 &&
         traffic.error_rate <= ring.config().rollout.max_error_rate &&
         load_is_level(ring.observed().traffic);
}

}  // namespace

void update_model(RingDraft& ring) {
  update_drain_estimates(ring);
  if (ring.id().holds_databases()) return;
  update_matrix(ring);
  update_advice_basis(ring);
}

void calibrate_model(RingDraft& ring) {
  Modelling& model = ring.memory().modelling;
  if (const auto job = ring.finished<job::Calibrate>()) model.calibration = job->result;
  const std::int64_t window = ring.observed().windows;
  if (std::exchange(model.calibrated_window, window) == window) return;
  if (was_undisturbed(ring) && !why_unmeasured(ring)) ring.start(job::Calibrate());
}

bool has_current_matrix(const RingSituation& ring) {
  return ring.memory().modelling.matrix_inputs == matrix_inputs(ring);
}

}  // namespace bacos::daemon
