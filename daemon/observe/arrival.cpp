#include "daemon/observe/arrival.h"

#include <fmt/core.h>

#include <algorithm>

#include "ring/edit.h"

namespace bacos::daemon {
namespace {

constexpr int kRecentMoveHours = 7 * 24;
constexpr std::size_t kPartitionsPerBatch = 8;  // the cycle waits for a whole batch
constexpr int kRoundsWithoutPass = 60;
constexpr int kRoundsAfterMismatch = 2;  // usually a write that was on its way

using HashAnswers = std::vector<swift::Answer<swift::SuffixHashes>>;

swift::PartitionPlace place_on(const ring::Device& device, ring::Partition partition, int policy) {
  return {{device.replication_ip, device.replication_port}, device.device, partition, policy};
}

std::string place_name(const swift::PartitionPlace& place) {
  return fmt::format("{}/{}", place.server.host, place.device);
}

// This hash covers committed objects and tombstones. A fragment's own also covers what failed
// writes left behind, which Swift never copies between primaries.
bool is_durable_state(int fragment) {
  return fragment == swift::kNoFragment;
}

bool lists_disk(const ring::Ring& ring, const ring::Device& device) {
  const ring::Device* listed = ring.find_device(device.id);
  return listed != nullptr && key_of(*listed) == key_of(device);
}

// Under mount_check = false Swift answers for an unmounted disk as for an empty one. Its recon
// checks the mount regardless.
bool is_unmounted(const Survey& survey, const ring::Device& device) {
  const auto node = survey.find(device.ip);
  if (node == survey.end()) return false;
  const auto disk = node->second.disks.find(device.device);
  return disk != node->second.disks.end() && !disk->second.mounted;
}

}  // namespace

struct Arrival::Question {
  Transit transit;
  std::vector<swift::PartitionPlace> leavers;
  std::vector<swift::PartitionPlace> primaries;
  std::vector<int> rows;  // of the primaries
  // Then no leaver can ever delete its copy, and it is enough that the others have its suffixes.
  bool has_dead_primary = false;
  std::vector<std::string> suffixes_left_behind;
  std::string unmounted_disk;  // one whose answer would mean nothing

  // Each gives what is wrong, or nothing.
  std::string judge_leavers(HashAnswers::const_iterator answer) {
    for (const swift::PartitionPlace& place : leavers) {
      const auto& [hashes, error, status] = *answer++;
      if (!hashes) return error;
      if (!hashes->empty() && !has_dead_primary) return place_name(place) + " still holds it";
      for (const auto& [suffix, hash] : *hashes) {
        if (hash.contains(swift::kNoFragment)) suffixes_left_behind.push_back(suffix);
      }
    }
    return "";
  }

  std::string judge_primaries(HashAnswers::const_iterator answer,
                              const swift::StoragePolicy& policy) {
    if (!unmounted_disk.empty()) return unmounted_disk + " is not mounted";
    std::map<std::string, std::vector<std::string>> copies;  // of each suffix, as hashes
    for (const std::string& suffix : suffixes_left_behind) copies[suffix] = {};
    for (std::size_t at = 0; at < primaries.size(); ++at, ++answer) {
      if (!answer->value) return answer->error;
      const int own_fragment = policy.erasure_coded
                                   ? rows[at] % (policy.data_fragments + policy.parity_fragments)
                                   : swift::kNoFragment;
      for (const auto& [suffix, hashes] : *answer->value) {
        for (const auto& [fragment, hash] : hashes) {
          if (is_durable_state(fragment)) {
            copies[suffix].push_back(hash);
          } else if (fragment != own_fragment && !has_dead_primary) {
            return place_name(primaries[at]) + " holds another primary's fragment";
          }
        }
      }
    }
    std::set<std::string> disputed;
    for (const auto& [suffix, hashes] : copies) {
      const bool agreed = hashes.size() == primaries.size() &&
                          std::ranges::adjacent_find(hashes, std::not_equal_to()) == hashes.end();
      if (!agreed && (!transit.disputed || transit.disputed->contains(suffix)))
        disputed.insert(suffix);
    }
    transit.disputed = disputed;
    return disputed.empty() ? "" : "its primaries differ";
  }
};

Arrival::Arrival(const std::vector<ring::Partition>& partitions) {
  for (const ring::Partition partition : partitions) waiting_.push_back({partition});
}

Arrival::Arrival(const ring::Ring& settled, const ring::Ring& live)
    : old_devices_(settled.devices) {
  for (const ring::Move& move : ring::moves_between(settled.table, live.table)) {
    if (waiting_.empty() || waiting_.back().partition != move.partition) {
      waiting_.push_back({.partition = move.partition});
    }
    if (move.from != ring::kNoDevice) waiting_.back().leavers.push_back(move.from);
    if (move.to != ring::kNoDevice) waiting_.back().receivers.push_back(move.to);
  }
}

Arrival::Arrival(ring::Builder builder, double unix_seconds) {
  ring::age_move_clock(builder, static_cast<std::int64_t>(unix_seconds));
  for (ring::Partition partition = 0; partition < builder.hours_since_move.size(); ++partition) {
    if (builder.hours_since_move[partition] < kRecentMoveHours) waiting_.push_back({partition});
  }
}

void Arrival::check(Cluster& cluster, const Round& round) {
  std::vector<Question> batch;
  for (std::size_t left = waiting_.size(); left > 0; --left) {
    Transit transit = std::move(waiting_.front());
    waiting_.pop_front();
    if (is_due(transit, round)) {
      batch.push_back(question_about(std::move(transit), round));
    } else {
      waiting_.push_back(std::move(transit));
    }
    if (batch.size() < kPartitionsPerBatch) continue;
    check_batch(cluster, std::exchange(batch, {}), round);
    if (!round.has_time()) return;
  }
  if (!batch.empty()) check_batch(cluster, std::move(batch), round);
}

std::map<ring::DeviceId, std::size_t> Arrival::incoming() const {
  std::map<ring::DeviceId, std::size_t> replicas;
  for (const Transit& transit : waiting_) {
    for (const ring::DeviceId receiver : transit.receivers) ++replicas[receiver];
  }
  return replicas;
}

bool Arrival::is_due(Transit& transit, const Round& round) const {
  return transit.rounds_to_skip-- <= 0 || transit.pass_mark != pass_mark_of(transit, round);
}

double Arrival::pass_mark_of(const Transit& transit, const Round& round) const {
  double mark = 0;
  for (const ring::DeviceId leaver : transit.leavers) {
    const auto node = round.survey.find(old_devices_[leaver]->ip);
    if (node != round.survey.end()) mark += node->second.pass_mark;
  }
  return mark;
}

Arrival::Question Arrival::question_about(Transit transit, const Round& round) const {
  Question question;
  const auto ask_of = [&](const ring::Device& device) {
    if (is_unmounted(round.survey, device)) question.unmounted_disk = key_of(device).text();
    return place_on(device, transit.partition, round.policy.index);
  };
  const std::vector<ring::DeviceId> replicas =
      ring::replicas_of(round.live.table, transit.partition);
  for (std::size_t row = 0; row < replicas.size(); ++row) {
    const ring::Device& device = *round.live.devices[replicas[row]];
    if (round.is_dead(key_of(device))) {
      question.has_dead_primary = true;
    } else {
      question.primaries.push_back(ask_of(device));
      question.rows.push_back(static_cast<int>(row));
    }
  }
  for (const ring::DeviceId leaver : transit.leavers) {
    const ring::Device& device = *old_devices_[leaver];
    // Swift never pushes from a device that has left the ring.
    if (lists_disk(round.live, device) && !round.is_dead(key_of(device)) &&
        std::ranges::count(replicas, leaver) == 0) {
      question.leavers.push_back(ask_of(*round.live.devices[leaver]));
    }
  }
  question.transit = std::move(transit);
  return question;
}

void Arrival::check_batch(Cluster& cluster, std::vector<Question> batch, const Round& round) {
  const auto ask = [&](auto places_of, int rounds_to_skip, const auto& judge) {
    std::vector<swift::PartitionPlace> places;
    for (const Question& question : batch) {
      places.insert(places.end(), (question.*places_of).begin(), (question.*places_of).end());
    }
    const HashAnswers answers = cluster.probe(places);
    auto answer = answers.begin();
    for (Question& question : std::exchange(batch, {})) {
      std::string finding = judge(question, answer);
      answer += std::ssize(question.*places_of);
      if (finding.empty()) {
        batch.push_back(std::move(question));
      } else {
        postpone(std::move(question.transit), round, rounds_to_skip, std::move(finding));
      }
    }
  };
  ask(&Question::leavers, kRoundsWithoutPass,
      [](Question& question, auto answer) { return question.judge_leavers(answer); });
  ask(&Question::primaries, kRoundsAfterMismatch, [&](Question& question, auto answer) {
    return question.judge_primaries(answer, round.policy);
  });
}

void Arrival::postpone(Transit transit, const Round& round, int rounds, std::string finding) {
  finding_ = fmt::format("partition {}: {}", transit.partition, std::move(finding));
  transit.pass_mark = pass_mark_of(transit, round);
  transit.rounds_to_skip = rounds;
  waiting_.push_back(std::move(transit));
}

}  // namespace bacos::daemon
