// Decides where a ring should end up. steps.h gets it there.
#pragma once

#include <cstddef>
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

// "add_hardware", "nothing_to_do" or "rebalance".
std::string outcome_name(Outcome outcome);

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
};

struct PlanSummary {
  Outcome outcome = Outcome::kNothingToDo;
  std::string reason;
  std::vector<std::string> warnings;
  Assessment before;
  Assessment after;
  // With the best read weights and no move; equal to `before` without read steering.
  double steered_requests_per_second = 0;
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

// All three give the same plan for the same input. They throw as predict() does, and Refusal for a
// builder that is frozen or whose replica count awaits a rebalance.

// Chooses weights, placement and read weights by the model. Weightless devices stay so.
Plan make_plan(const ring::Builder& builder, const PlanRequest& request);

// The published method: a device's weight is its class's over the number of devices in the class,
// as far as the limits allow. Throws InputError if a device's class has no weight.
Plan plan_class_weights(const ring::Builder& builder, const PlanRequest& request,
                        const ClassWeights& weights);

// An operator's weights; other devices keep theirs. 0 drains a device. To ramp one in, add it to
// the builder with weight 0 first. `dead` devices get weight 0 and are emptied even if no place is
// left that restores a failure domain. Disks need not be measured. What the limits leave undone is
// named in the warnings; if that is all of it, the outcome is kAddHardware.
Plan plan_device_weights(const ring::Builder& builder, const PlanRequest& request,
                         const std::map<DeviceId, double>& weights,
                         const std::set<DeviceId>& dead = {});

// The ring that the class weights ask for, whatever the disks hold: for experiments on a staging
// cluster. Only `limits.allow_dispersion_loss` counts.
ring::Builder with_class_weights(const ring::Builder& builder, const Disks& disks,
                                 const ClassWeights& weights, const Limits& limits,
                                 const std::stop_token& stop = {});

struct Payback {
  bool repays = false;
  double seconds = 0;  // of this workload, until the requests gained outweigh those the move cost
  std::string reason;
};

// Whether a plan's moves are worth making for a workload that has held for `lasted_seconds`, and so
// is expected to hold as long again. Never where read weights alone do nearly as well, or where the
// disks are mostly idle.
Payback weigh_move(const PlanSummary& plan, const Conditions& conditions, double lasted_seconds);

}  // namespace bacos::planner
