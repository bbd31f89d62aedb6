// What a plan is made from, and what it is.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <stop_token>
#include <string>
#include <vector>

#include "planner/model/model.h"
#include "planner/model/steering.h"
#include "planner/rules/inputs.h"
#include "ring/ring.h"

namespace bacos::planner {

enum class Outcome : std::int8_t { kAddHardware = -1, kNothingToDo = 0, kRebalance = 1 };

struct ClassShare {
  int disks = 0;
  double replica_share = 0;
  double read_share = 0;
  double utilisation = 0;      // of its busiest disk
  std::optional<double> fill;  // of its fullest disk
};

struct Assessment {
  Prediction prediction;
  std::map<std::string, ClassShare> classes;
  std::optional<double> fill;  // of the fullest disk
  double dispersion = 0;       // Swift's percentage
  // Expected hours a year in which a given object cannot be read, with stock failure times.
  double downtime_hours = 0;
  // The users' data that the ring holds when its first disk is full, and how long that will take.
  std::optional<double> usable_bytes;
  std::optional<double> full_in_seconds;
};

struct PlanSummary {
  Outcome outcome = Outcome::kNothingToDo;
  std::string reason;
  std::vector<std::string> warnings;
  Assessment before;
  Assessment after;
  // With the best read weights and no move. Its prediction lists no disks.
  Assessment routed;
  std::optional<Workload> workload;  // that the predictions assume; an old stored plan has none
  // Of this workload, until the requests that the move gains outweigh those that it costs.
  std::optional<double> repay_seconds;
  ReadWeights read_weights;  // for the target; may help even when nothing moves
  ReadAffinity read_affinity;
  std::size_t replicas_to_move = 0;
  std::optional<double> bytes_to_move;
  std::size_t partitions_losing_domains = 0;
};

struct Plan : PlanSummary {
  // The final weights and table, which next_step() can reach. Unless the outcome is kRebalance it
  // is the builder as given.
  ring::Builder target;
  std::string shortfall = {};  // the warning, if any, that the weights asked for are not met
};

struct PlanRequest {
  Conditions conditions;
  Limits limits;
  ReadWeights current_read_weights;  // those in force, for the `before` assessment
  std::set<DeviceId> pinned;         // keep their weight, whatever the model or the matrix says
  // Above 0, make_plan() moves nothing under a light load: with fewer clients than this, or with
  // disks so idle that moves would not be felt. At 0 it plans for the peak, whatever the load.
  double least_clients = 0;
  std::stop_token stop;  // once it is set, planning soon throws Cancelled
};

}  // namespace bacos::planner
