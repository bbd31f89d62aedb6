// How each job is done. None changes the state: what it finds goes to the next decision.
#pragma once

#include <optional>
#include <stop_token>

#include "daemon/decide/draft/jobs.h"

namespace bacos::daemon {

// What a job may use. All of it outlives the job.
struct Workplace {
  const Clock& clock;
  Cluster& cluster;
  Store& store;
  Observer& observer;
};

struct JobContext : Workplace {
  const Situation& all;
  std::optional<RingId> ring_id;
  std::stop_token stop;

  RingSituation ring() const { return {all, all.config().policy(ring_id.value())}; }
};

// On a worker's thread. Each throws Cancelled once it notices that `stop` is set.

// files.cpp
job::SyncFiles::Result run(const job::SyncFiles& job, const JobContext& context);

// nodes.cpp
job::Observe::Result run(const job::Observe& job, const JobContext& context);
job::Done run(const job::RaiseFence& job, const JobContext& context);
Failures run(const job::PublishRing& job, const JobContext& context);
job::Done run(const job::PublishReadWeights& job, const JobContext& context);
job::MeasureDisks::Result run(const job::MeasureDisks& job, const JobContext& context);
job::Probe::Result run(const job::Probe& job, const JobContext& context);
job::InspectDisks::Result run(const job::InspectDisks& job, const JobContext& context);
Survey run(const job::SurveyNodes& job, const JobContext& context);

// copies.cpp
job::MoveData::Result run(const job::MoveData& job, const JobContext& context);

// plans.cpp
job::MakePlan::Result run(const job::MakePlan& job, const JobContext& context);
job::FindMatrix::Result run(const job::FindMatrix& job, const JobContext& context);

// orders.cpp
job::PlanOrders::Result run(const job::PlanOrders& job, const JobContext& context);

// review.cpp
job::ReviewFile::Result run(const job::ReviewFile& job, const JobContext& context);

// steps.cpp
planner::Outline run(const job::OutlineRollout& job, const JobContext& context);
job::PrepareStep::Result run(const job::PrepareStep& job, const JobContext& context);
job::EstimateDrains::Result run(const job::EstimateDrains& job, const JobContext& context);
// The steps to a target, at the configured alpha.
planner::Outline outline_proposal(const JobContext& context, const ring::Builder& target);

// model.cpp
job::ExpectResponse::Result run(const job::ExpectResponse& job, const JobContext& context);
job::WeighReads::Result run(const job::WeighReads& job, const JobContext& context);
planner::Calibration run(const job::Calibrate& job, const JobContext& context);
job::PrepareAdvice::Result run(const job::PrepareAdvice& job, const JobContext& context);

}  // namespace bacos::daemon
