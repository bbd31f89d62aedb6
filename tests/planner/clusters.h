// Clusters for the planner's tests, and a check of the safety rules that shares no code with it.
#pragma once

#include <cstdint>
#include <vector>

#include "planner/plan/plan.h"
#include "planner/steps/steps.h"

namespace bacos::planner {

struct TestDisk {
  int server = 1;  // also its zone, unless one is given
  double gigabytes = 40;
  double iops = 100;
  int zone = 0;
  int region = 1;
};

struct TestCluster {
  ring::Builder builder;
  PlanRequest request;

  Conditions& conditions() { return request.conditions; }
  TestCluster& reading(double share);
  // Spreads data evenly over the replicas until the fullest disk is this full.
  TestCluster& filled(double fill);
  TestCluster& with_separate_budgets();
  StepRequest step_request(std::size_t max_moves) const;
};

// Weighted by capacity and rebalanced, with 25 clients.
TestCluster cluster_of(const std::vector<TestDisk>& disks, double replicas, int part_power = 8);
TestCluster paper_cluster();
// Every partition is wholly on slow disks or wholly on fast ones, as Swift builds it.
TestCluster mixed_cluster();
TestCluster random_cluster(std::uint64_t seed);

double sum_of_iops(const TestCluster& cluster);

enum class Arrival : std::uint8_t { kRequired, kOptional };

// Walks to the target, and fails the test if a step breaks a rule. Returns every step's builder.
std::vector<ring::Builder> walk_checked(const TestCluster& cluster, const ring::Builder& target,
                                        double alpha, const std::set<DeviceId>& dead = {},
                                        Arrival arrival = Arrival::kRequired);

}  // namespace bacos::planner
