// All that a decision can ask workers to do, and what comes back.
#pragma once

#include <any>
#include <compare>
#include <cstdint>
#include <exception>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <variant>
#include <vector>

#include "base/units.h"
#include "daemon/observe/observer.h"
#include "daemon/situation/situation.h"
#include "daemon/state/command.h"
#include "planner/plan/plan.h"

namespace bacos::daemon {

// A job names only what the situation does not say: the worker reads the rest from the situation
// that was committed with it.
namespace job {

struct Done {};

// Those that bring the facts. The controller starts them in each cycle.

struct Observe {
  std::vector<Node> nodes;
  Telemetry telemetry;
  Moment now;
  using Result = std::shared_ptr<const Observation>;
};

// Reads a ring's files, after saving the state's builder if a decision asks for that.
struct SyncFiles {
  bool saves = false;
  bool with_ring = false;
  struct Result {
    std::shared_ptr<const LocalFiles> files;
    std::string problem;  // with saving
  };
};

// Those that change the world. Each is safe to repeat.

struct RaiseFence {
  std::vector<std::string> hosts;
  using Result = Done;
};

struct PublishRing {
  std::vector<std::string> hosts;
  using Result = Failures;
};

struct PublishReadWeights {
  std::vector<std::string> hosts;
  using Result = Done;
};

struct MoveData {
  using Result = std::shared_ptr<const Copying>;
};

// Starts fio or asks after it, on one disk of a node at a time, and stores what it found.
struct MeasureDisks {
  std::set<DiskKey> disks;
  using Result = std::map<DiskKey, std::string>;  // of the runs that ended: the error, if any
};

// Those that ask the cluster.

struct Probe {
  std::shared_ptr<const Arrival> awaited;
  using Result = std::shared_ptr<const Arrival>;
};
struct ProbeArrival : Probe {};
struct ProbeDeparture : Probe {};

struct InspectDisks {
  std::map<DiskKey, bool> disks;  // and whether each is gone, so that only rings can need it
  using Result = std::map<DiskKey, std::string>;  // why each is still needed; empty if it is not
};

// The slots of dead disks in which something is mounted again.
struct InspectSlots : InspectDisks {};

// For the command with this ticket, which names disks that may be in no ring yet.
struct SurveyNodes {
  std::int64_t ticket = 0;
  std::vector<Node> nodes;
  using Result = Survey;
};

// Also asks whether the disks that would join are mounted, unless it is forced.
struct ReviewFile {
  std::int64_t ticket = 0;
  Command command;
  using Result = std::shared_ptr<const FileReview>;
};

// Those that compute.

struct MakePlan {
  // An operator sees a proposal if it would pay within this time, should the workload hold.
  static constexpr double kHorizonSeconds = 7 * kDaySeconds;

  // Of the command that asks for it, for the workload at hand. 0 for the workload that has lasted.
  std::int64_t ticket = 0;
  struct Result {
    planner::PlanSummary plan;
    Proposal proposal;  // its blobs and its outline, if the plan moves anything
    planner::Calibration calibration;
    bool swings = false;
    planner::Payback payback;    // within the horizon
    bool has_lasted = false;     // long enough that the move repays itself
    std::exception_ptr failure;  // the planner's; the plan's reason is its text
  };
};

// Without weights or dead devices, nothing moves: the target only lacks the removed ones.
struct PlanOrders {
  std::map<ring::DeviceId, double> weights;
  std::set<ring::DeviceId> dead;  // that are not empty yet
  bool needs_placing = false;
  std::set<ring::DeviceId> removed;
  struct Result {
    BuilderBlob target;          // empty if nothing can move
    std::string obstacle;        // then, why; or why the dead devices keep their replicas
    bool with_weights = false;   // beside the dead devices
    bool leaves_dead = false;    // nothing can be restored, so the target is for the weights alone
    std::string shortfall = {};  // what the target leaves undone
  };

  bool moves_data() const { return !weights.empty() || !dead.empty() || needs_placing; }
  bool operator==(const PlanOrders&) const = default;
};

struct OutlineRollout {
  using Result = planner::Outline;
};

struct PrepareStep {
  using Result = std::shared_ptr<const PreparedStep>;
};

// By what factors waits should have changed since before the last step, given the load.
struct ExpectResponse {
  ClientExperience now;
  struct Result {
    double without_step = 1;
    double with_step = 1;
    bool is_like_load = true;  // else the load has outgrown the old ring, and waits could be any
  };
};

struct WeighReads {
  planner::Workload workload;
  std::set<ring::DeviceId> avoid;
  std::string inputs;
  using Result = std::shared_ptr<const planner::ReadWeights>;
};

struct Calibrate {
  using Result = planner::Calibration;
};

struct FindMatrix {
  std::string inputs;
  struct Result {
    std::shared_ptr<const planner::Matrix> matrix;
    std::string problem;
  };
};

struct PrepareAdvice {
  std::string inputs;
  bool with_new_headroom = false;
  using Result = std::shared_ptr<const AdviceBasis>;
};

struct EstimateDrains {
  std::set<DiskKey> disks;
  using Result = std::map<DiskKey, double>;  // seconds
};

}  // namespace job

using JobRequest =
    std::variant<job::Observe, job::SyncFiles, job::RaiseFence, job::PublishRing,
                 job::PublishReadWeights, job::MeasureDisks, job::ProbeArrival, job::ProbeDeparture,
                 job::InspectDisks, job::MakePlan, job::PlanOrders, job::OutlineRollout,
                 job::PrepareStep, job::ExpectResponse, job::WeighReads, job::Calibrate,
                 job::FindMatrix, job::PrepareAdvice, job::EstimateDrains, job::InspectSlots,
                 job::SurveyNodes, job::ReviewFile, job::MoveData>;

// Two jobs with one key never run at once, which bounds the number of workers.
struct JobKey {
  std::size_t kind = 0;        // the request's index
  std::optional<RingId> ring;  // none for a job about the whole cluster

  template <typename Request>
  static JobKey of(std::optional<RingId> ring = {}) {
    return {JobRequest(Request()).index(), ring};
  }
  auto operator<=>(const JobKey&) const = default;
};

struct Effect {
  JobRequest request;
  std::optional<RingId> ring;

  JobKey key() const { return {request.index(), ring}; }
};

struct FinishedJob {
  JobRequest request;
  std::shared_ptr<const Situation> then;  // that it worked on
  std::any result;                        // the request's Result
};

// The same, for one who knows the kind.
template <typename Request>
struct Finished {
  const Request& request;
  const Situation& then;
  const typename Request::Result& result;
};

}  // namespace bacos::daemon
