#include "experiments/replay_player.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/error.h"
#include "base/text.h"

namespace bacos::experiments {
namespace {

constexpr double kMostReadSetBytes = 10e9;
constexpr double kAlikeSizes = 1.25;
constexpr int kReplayHousekeepers = 8;
// With longer pauses too few requests would fall within the measured time.
constexpr double kLongestPlayedPauseShare = 0.02;

}  // namespace

std::uint64_t objects_to_read(const planner::Workload& phase, const ReplaySettings& settings) {
  if (phase.read_share == 0) return 0;
  const double fitting = std::max(1.0, kMostReadSetBytes / std::max(1.0, phase.object_bytes));
  return std::min(settings.objects, static_cast<std::uint64_t>(fitting));
}

ReplayPlayer::ReplayPlayer(swift::LoadTarget target, ReplaySettings settings, ReplayHooks hooks)
    : settings_(std::move(settings)), hooks_(std::move(hooks)) {
  std::error_code absent;
  if (settings_.record && std::filesystem::file_size(*settings_.record, absent) > 0 && !absent) {
    swift::ObjectRecord record = swift::read_record(*settings_.record);
    target.container = record.container;
    objects_ = std::move(record.objects);
  }
  const auto remember = [this](const swift::LoadObject& object) {
    objects_.push_back(object);
    if (writer_) writer_->append(object);
  };
  generator_ = std::make_unique<swift::LoadGenerator>(
      target, swift::LoadHooks{
                  .acknowledged = remember, .progress = hooks_.progress, .should_stop = [this] {
                    return !cleaning_up_ && hooks_.should_stop();
                  }});
  if (settings_.record)
    writer_ = std::make_unique<swift::RecordWriter>(*settings_.record, target.container);
  generator_->create_container();
}

swift::LoadResult ReplayPlayer::play(ReplayPhase& phase, std::size_t number) {
  const planner::Workload& played = phase.played;
  const auto object_bytes = static_cast<std::uint64_t>(played.object_bytes);
  if (const std::uint64_t lacking = objects_to_read(played, settings_) - read_set(played).size()) {
    hooks_.starting(fmt::format("objects for phase {}", number));
    swift::LoadResult filled = generator_->fill(lacking, object_bytes, kReplayHousekeepers);
    if (filled.interrupted) return {.interrupted = true};
    if (filled.total_failures() > 0) {
      throw Error(fmt::format("could not write the objects for phase {}: {}", number,
                              printable(filled.failed_objects.front())));
    }
  }
  hooks_.starting(fmt::format("phase {}", number));
  const double pause_s =
      std::min(played.think_seconds, kLongestPlayedPauseShare * settings_.seconds);
  swift::LoadResult result =
      generator_->run({.clients = static_cast<int>(played.clients),
                       .read_percent = 100 * played.read_share,
                       .object_bytes = object_bytes,
                       .warm_up_s = settings_.warm_up_s,
                       .duration_s = settings_.seconds,
                       .think_time = std::chrono::microseconds(std::llround(1e6 * pause_s))},
                      read_set(played));
  const swift::ResponseTimes all = result.all();
  if (result.interrupted || all.count() == 0) return result;
  phase.measured_requests_per_second =
      pause_s < played.think_seconds
          ? played.clients / (all.mean_ms() / 1000 + played.think_seconds)
          : result.per_second(all);
  return result;
}

std::uint64_t ReplayPlayer::clean_up() {
  if (writer_ || objects_.empty()) return 0;
  cleaning_up_ = true;
  hooks_.starting("deleting the objects");
  return generator_->remove(objects_, kReplayHousekeepers).total_failures();
}

std::vector<swift::LoadObject> ReplayPlayer::read_set(const planner::Workload& phase) const {
  const std::uint64_t wanted = objects_to_read(phase, settings_);
  std::vector<swift::LoadObject> alike;
  for (const swift::LoadObject& object : objects_) {
    if (alike.size() == wanted) break;
    const auto bytes = static_cast<double>(object.size_bytes);
    if (std::max(bytes, phase.object_bytes) <= kAlikeSizes * std::min(bytes, phase.object_bytes))
      alike.push_back(object);
  }
  return alike;
}

}  // namespace bacos::experiments
