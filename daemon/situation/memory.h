// All that a daemon may forget: a restart or a new term resets it. Each part is changed only by the
// file in decide/ that its comment names. Times are on the steady clock.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "daemon/mover/copying.h"
#include "daemon/mover/progress.h"
#include "daemon/observe/arrival.h"
#include "daemon/observe/local_files.h"
#include "daemon/observe/observation.h"
#include "daemon/situation/advice_basis.h"
#include "planner/matrix/matrix.h"
#include "planner/steps/steps.h"

namespace bacos::daemon {

// Partitions that are probed once in each cycle, until none is left.
struct Probing {
  std::shared_ptr<const Arrival> awaited = std::make_shared<Arrival>();
  std::int64_t last_cycle = 0;
  double progress_s = 0;
};

// A wait that ends early when the ring's revision changes.
struct Backoff {
  double until_s = 0;
  std::int64_t revision = 0;
};

// builder_sync: how the files on this machine stand to the state.
struct FileSync {
  std::shared_ptr<const LocalFiles> compared;
  BlobId agree_with;  // the state's builder that they were found or made to match
  std::string problem;
  std::int64_t problem_cycle = 0;
};

// distribution: sending the live ring.
struct Publication {
  BlobId ring;
  Failures failures;
  double again_s = 0;
  std::shared_ptr<const std::set<std::string>> hosts_with_it =
      std::make_shared<std::set<std::string>>();
};

// distribution: nodes that had the live ring, and then another.
struct RingConflict {
  std::set<std::string> hosts;
  int times = 0;
  double last_s = 0;
};

// transit: the data of the live ring's moves.
struct Transit {
  BlobId ring;
  Probing probing;
  std::size_t replicas_in_flight = 0;
  double noted_s = 0;  // when the state last got the list of what is awaited
  std::optional<double> ring_everywhere_s;
  std::optional<double> arrived_s;  // but for partitions that wait alone
  bool leaves_stragglers = false;   // the next step does not wait for what is still on its way
  double worst_response_s = 0;
};

// verdict: the last step's effect on clients.
struct Judging {
  BlobId ring;
  double window_start_s = 0;  // of the next window to judge
  int harmful_windows = 0;    // in a row
  std::string doubt;          // why the last one said nothing
};

// The next step of a rollout, with all that committing it needs.
struct PreparedStep {
  planner::StepStatus status = planner::StepStatus::kDone;
  Gate obstacle;  // unless it is ready or done
  std::vector<ring::Move> moves;
  std::size_t moves_left = 0;
  std::optional<std::string> danger;  // what the independent check found
  BuilderBlob builder;
  RingBlob ring;
  planner::CopyWork work;
  planner::Outline later_steps;
  // What it was worked out from.
  double prepared_s = 0;
  std::int64_t revision = 0;
  std::vector<BlobId> live_rings;
};

// stepper: the way to the next step.
struct Stepping {
  std::shared_ptr<const PreparedStep> prepared;
  // Those that have been part of the next step, in order. All are whole but those in `departure`.
  std::shared_ptr<const std::vector<ring::Partition>> departing;
  Probing departure;
  Backoff blocked;
  std::optional<Gate> gate;
  std::int64_t revision = -1;  // at `unhindered_s`
  double unhindered_s = 0;     // when the rollout last waited for nothing, or by design
  bool stalled = false;
};

// proposer: whether moving data would pay.
struct Proposing {
  planner::Outcome outcome = planner::Outcome::kNothingToDo;
  std::string reason = "starting";
  Backoff next_plan;
};

// orders: disks that join or leave.
struct Ordering {
  std::string obstacle;  // why they cannot
  Backoff next_plan;
  std::int64_t informed_cycle = 0;  // the first whose observation surely knows the joining disks
  std::size_t disks_planned = 0;    // by the last plan; one more need not wait for `next_plan`
};

// read_steering: the weights that the proxies should have.
struct Steering {
  std::string inputs;  // that the next was computed from
  std::shared_ptr<const planner::ReadWeights> once_arrived;
  std::map<ring::DeviceId, double> missing;  // the share of its replicas that a device still lacks
  std::shared_ptr<const planner::ReadWeights> weights = std::make_shared<planner::ReadWeights>();
};

// modelling: what is worked out from the model on every daemon.
struct Modelling {
  std::optional<planner::Calibration> calibration;
  std::int64_t calibrated_window = 0;
  std::string matrix_inputs;
  std::shared_ptr<const planner::Matrix> matrix;
  std::string matrix_problem;
  std::int64_t matrix_cycle = 0;
  std::string advice_inputs;
  std::int64_t advice_window = 0;
  double headroom_again_s = 0;
  std::shared_ptr<const AdviceBasis> advice_basis;
  std::map<DiskKey, double> drain_seconds;  // of the leased disks
  std::int64_t drains_cycle = 0;
};

// A partition that waits alone, as operators are told.
struct HeldPartition {
  ring::Partition partition = 0;
  Hold hold = Hold::kDisputed;
  std::vector<std::string> disks;
  std::string reason;
};

struct HeldPartitions {
  static constexpr std::size_t kMostListed = 100;

  std::size_t count = 0;
  std::vector<HeldPartition> listed;  // the disputed ones first
};

struct RingMemory {
  // Grows with whatever overturns plans: a new builder, rollout, order or configuration. Work that
  // began under an earlier revision is thrown away.
  std::int64_t revision = 0;
  FileSync files;
  Publication publication;
  RingConflict conflict;
  Transit transit;
  // transit: what was awaited when every server was last known to use the live ring.
  std::shared_ptr<const Arrival> known_everywhere;
  CopyRate copy_rate;  // copying
  Judging judging;
  Stepping stepping;
  Proposing proposing;
  Ordering ordering;
  Steering steering;
  Modelling modelling;
  // report: only on a daemon that does not lead.
  HeldPartitions leaders_holds;
  std::optional<CopyProgress> leaders_progress;
};

// fence: the number that lets agents refuse a former leader.
struct Fencing {
  std::optional<std::uint64_t> own;  // the last that this daemon chose in this term
  std::int64_t sent_cycle = 0;
};

// measuring: fio runs.
struct Measuring {
  struct Setback {
    std::string error;  // empty if fio gave a figure that is not believable
    double again_s = 0;
  };

  std::map<DiskKey, Setback> setbacks;
  std::int64_t asked_cycle = 0;
};

// read_steering: the document for the proxies.
struct ReadWeightsFile {
  std::shared_ptr<const std::string> document;
  std::string md5;
  std::int64_t sent_cycle = 0;
};

// dead_disks: the disks in use that are not mounted, although their node answers.
struct Absences {
  struct Absence {
    double since_s = 0;
    double used_bytes = 0;  // when it was last seen; 0 if it never was
  };

  std::map<DiskKey, Absence> disks;
  std::shared_ptr<const Observation> last_look;
  std::string obstacle;  // why those that are due are not evacuated
};

// copying: the mover.
struct Moving {
  std::shared_ptr<const Copying> copying = std::make_shared<Copying>();
  std::set<RingId> rings;  // that wanted copies when its last job started
  std::int64_t last_cycle = 0;
};

struct Memory {
  std::int64_t first_cycle = 0;  // observations up to this one may have begun before this term
  std::int64_t reloads = 0;      // of the configuration and the state, that have been noticed
  std::map<RingId, RingMemory> rings;
  Fencing fencing;
  Measuring measuring;
  Absences absences;
  Moving moving;
  ReadWeightsFile read_weights;
  std::int64_t inspected_window = -1;  // orders: when disks with an obstacle were last asked
};

}  // namespace bacos::daemon
