#include "daemon/observe/arrival_probes.h"

#include <algorithm>
#include <span>

#include "daemon/observe/agreement.h"

namespace bacos::daemon {
namespace {

constexpr std::size_t kPartitionsPerBatch = 32;  // a round can end only between batches
constexpr int kMostRoundsToSkip = 60;
constexpr int kSetbacksToHold = 2;  // the first is usually a write that was on its way
// A partition with more differing suffixes is not just being written to.
constexpr std::size_t kMostSuffixesToList = 8;

struct Question {
  WatchedPartition* entry = nullptr;
  std::vector<ring::DeviceId> leavers;    // that can still be asked, and are not known to be empty
  std::vector<ring::DeviceId> primaries;  // but for the dead
  std::vector<int> rows;
  // Then no leaver can ever delete its copy, and it is enough that the others have its suffixes.
  bool has_dead_primary = false;
  // Nothing but the primaries' hashes can show that the receiver has got the data.
  bool lacks_leavers_word = false;
};

class Prober {
 public:
  Prober(Cluster& cluster, const ProbeRound& round) : cluster_(cluster), round_(round) {}

  // Nothing unless the partition is to be asked about in this round.
  std::optional<Question> question_about(WatchedPartition& entry) const;
  // Leaves those whose leavers are empty, or must be probed.
  void ask_agents_about_leavers(std::vector<Question>& questions) const;
  // Whether its disks have the budget, which it then takes.
  bool admit(const Question& question);
  // Returns the partitions that have arrived.
  std::vector<ring::Partition> probe(const std::vector<Question>& batch) const;

 private:
  using Answers = std::span<const swift::Answer<swift::SuffixHashes>>;

  DiskKey disk_of(ring::DeviceId id) const { return key_of(*round_.live.devices[id]); }
  std::vector<swift::Answer<swift::SuffixHashes>> probe_devices(
      const std::vector<Question>& batch, std::vector<ring::DeviceId> Question::*devices) const;
  std::optional<std::set<std::string>> left_behind(const Question& question, Answers answers) const;
  bool primaries_agree(const Question& question, Answers answers,
                       const std::set<std::string>& expected) const;
  void excuse_recent_writes(const Question& question, Comparison& found) const;
  void postpone_for_failure(const Question& question,
                            const swift::Answer<swift::SuffixHashes>& answer) const;
  void postpone(const Question& question, Hold hold, std::string finding) const;
  double pass_mark_of(const Question& question) const;

  Cluster& cluster_;
  const ProbeRound& round_;
  std::map<ring::DeviceId, int> probes_;
};

std::optional<Question> Prober::question_about(WatchedPartition& entry) const {
  Question question{&entry};
  const std::vector<ring::DeviceId> replicas =
      ring::replicas_of(round_.live.table, entry.partition);
  for (std::size_t row = 0; row < replicas.size(); ++row) {
    question.has_dead_primary |= round_.dead.contains(replicas[row]);
    if (round_.dead.contains(replicas[row])) continue;
    question.primaries.push_back(replicas[row]);
    question.rows.push_back(static_cast<int>(row));
  }
  for (const ring::DeviceId leaver : entry.leavers) {
    if (!round_.dead.contains(leaver) && std::ranges::count(replicas, leaver) == 0)
      question.leavers.push_back(leaver);
  }
  question.lacks_leavers_word =
      !entry.receivers.empty() && (question.leavers.empty() || question.has_dead_primary);
  for (const auto* devices : {&question.primaries, &question.leavers}) {
    for (const ring::DeviceId id : *devices) {
      if (!round_.down.contains(id)) continue;
      entry.hold = Hold::kUnreachable;
      entry.finding = round_.down.at(id);
      entry.disputed.reset();  // the disk may come back empty
      entry.rounds_to_skip = entry.rounds_skipped_last = entry.setbacks = 0;
      return std::nullopt;
    }
  }
  if (entry.setbacks == 0) entry.hold = Hold::kNone;
  const bool is_due = entry.rounds_to_skip-- <= 0 || entry.pass_mark != pass_mark_of(question) ||
                      round_.just_copied.contains(entry.partition);
  return is_due ? std::optional(std::move(question)) : std::nullopt;
}

void Prober::ask_agents_about_leavers(std::vector<Question>& questions) const {
  std::vector<DiskPartition> places;
  for (const Question& question : questions) {
    if (question.has_dead_primary) continue;
    for (const ring::DeviceId id : question.leavers)
      places.push_back({disk_of(id), question.entry->partition});
  }
  if (places.empty()) return;
  const std::vector<std::optional<bool>> answers =
      cluster_.may_hold_data(round_.policy.ring(), places);
  auto answer = answers.begin();
  std::vector<Question> open;
  for (Question& question : questions) {
    std::vector<ring::DeviceId> unknown;
    std::optional<ring::DeviceId> holder;
    for (const ring::DeviceId id : question.leavers) {
      const std::optional<bool> holds = question.has_dead_primary ? std::nullopt : *answer++;
      if (!holds) unknown.push_back(id);
      if (holds == true) holder = id;
    }
    if (holder) {
      postpone(question, Hold::kNone, disk_of(*holder).text() + " still holds it");
    } else {
      question.leavers = std::move(unknown);
      open.push_back(std::move(question));
    }
  }
  questions = std::move(open);
}

bool Prober::admit(const Question& question) {
  std::vector<ring::DeviceId> devices = question.primaries;
  devices.insert(devices.end(), question.leavers.begin(), question.leavers.end());
  if (std::ranges::any_of(devices, [&](auto id) { return probes_[id] >= round_.probes_per_disk; }))
    return false;
  for (const ring::DeviceId id : devices) ++probes_[id];
  return true;
}

std::vector<swift::Answer<swift::SuffixHashes>> Prober::probe_devices(
    const std::vector<Question>& batch, std::vector<ring::DeviceId> Question::*devices) const {
  std::vector<swift::PartitionPlace> places;
  for (const Question& question : batch) {
    for (const ring::DeviceId id : question.*devices) {
      const ring::Device& device = *round_.live.devices[id];
      places.push_back({{device.replication_ip, device.replication_port},
                        device.device,
                        question.entry->partition,
                        round_.policy.index});
    }
  }
  if (places.empty()) return {};
  return cluster_.probe(places);
}

std::vector<ring::Partition> Prober::probe(const std::vector<Question>& batch) const {
  std::vector<Question> open;
  std::vector<std::set<std::string>> expected;
  const auto of_leavers = probe_devices(batch, &Question::leavers);
  Answers rest = of_leavers;
  for (const Question& question : batch) {
    if (auto suffixes = left_behind(question, rest.first(question.leavers.size()))) {
      open.push_back(question);
      expected.push_back(std::move(*suffixes));
    }
    rest = rest.subspan(question.leavers.size());
  }
  std::vector<ring::Partition> arrived;
  const auto of_primaries = probe_devices(open, &Question::primaries);
  rest = of_primaries;
  for (std::size_t at = 0; at < open.size(); ++at) {
    const std::size_t count = open[at].primaries.size();
    if (primaries_agree(open[at], rest.first(count), expected[at]))
      arrived.push_back(open[at].entry->partition);
    rest = rest.subspan(count);
  }
  return arrived;
}

// The suffixes that leavers keep since they cannot delete them. Nothing if the partition must wait.
std::optional<std::set<std::string>> Prober::left_behind(const Question& question,
                                                         Answers answers) const {
  std::set<std::string> suffixes;
  for (std::size_t at = 0; at < answers.size(); ++at) {
    const std::optional<swift::SuffixHashes>& hashes = answers[at].value;
    if (!hashes) {
      postpone_for_failure(question, answers[at]);
      return std::nullopt;
    }
    if (!hashes->empty() && !question.has_dead_primary) {
      postpone(question, Hold::kNone, disk_of(question.leavers[at]).text() + " still holds it");
      return std::nullopt;
    }
    for (const auto& [suffix, hash] : *hashes) {
      if (hash.contains(swift::kNoFragment)) suffixes.insert(suffix);
    }
  }
  return suffixes;
}

bool Prober::primaries_agree(const Question& question, Answers answers,
                             const std::set<std::string>& expected) const {
  WatchedPartition& entry = *question.entry;
  std::vector<PrimaryAnswer> primaries;
  for (std::size_t at = 0; at < answers.size(); ++at) {
    if (!answers[at].value) {
      postpone_for_failure(question, answers[at]);
      return false;
    }
    const ring::DeviceId id = question.primaries[at];
    primaries.push_back({disk_of(id).text(), question.rows[at],
                         std::ranges::count(entry.receivers, id) > 0, *answers[at].value});
  }
  Comparison found = compare_primaries(primaries, expected, round_.policy);
  if (!found.misplaced_fragment_on.empty() && !question.has_dead_primary) {
    postpone(question, entry.receivers.empty() ? Hold::kDisputed : Hold::kNone,
             found.misplaced_fragment_on + " holds another primary's fragment");
    return false;
  }
  std::erase_if(found.differing, [&](const auto& suffix) {
    return entry.disputed && !entry.disputed->contains(suffix.first);
  });
  const bool is_being_rebuilt = question.lacks_leavers_word && found.receiver_lacks_a_suffix;
  if (!is_being_rebuilt) excuse_recent_writes(question, found);
  entry.disputed = std::move(found.differing);
  if (entry.disputed->empty()) return true;
  postpone(question, is_being_rebuilt ? Hold::kNone : Hold::kDisputed,
           is_being_rebuilt ? "its new disk does not have all of it yet"
                            : "its primaries differ in suffix " + entry.disputed->begin()->first);
  return false;
}

// An object that is overwritten again and again keeps its suffix's hashes apart for ever.
void Prober::excuse_recent_writes(const Question& question, Comparison& found) const {
  const WatchedPartition& entry = *question.entry;
  if (!entry.disputed || found.differing.size() > kMostSuffixesToList) return;
  std::vector<DiskPartition> places;
  places.reserve(question.primaries.size());
  for (const ring::DeviceId id : question.primaries)
    places.push_back({disk_of(id), entry.partition});
  std::erase_if(found.differing, [&](const auto& suffix) {
    std::vector<agent::ObjectVersions> listings;
    for (auto& listing : cluster_.list_objects(round_.policy.ring(), places, suffix.first,
                                               round_.now_s() - entry.since_s)) {
      if (listing) listings.push_back(std::move(*listing));
    }
    if (listings.size() == places.size()) return agree_but_for_recent_writes(listings);
    return !question.lacks_leavers_word &&
           changes_everywhere(entry.disputed->at(suffix.first), suffix.second);
  });
}

// A server that answers, but cannot hash a suffix, needs a repair and not patience.
void Prober::postpone_for_failure(const Question& question,
                                  const swift::Answer<swift::SuffixHashes>& answer) const {
  postpone(question, answer.status / 100 == 2 ? Hold::kDisputed : Hold::kUnreachable, answer.error);
}

void Prober::postpone(const Question& question, Hold hold, std::string finding) const {
  WatchedPartition& entry = *question.entry;
  entry.setbacks = hold == Hold::kNone ? 0 : entry.setbacks + 1;
  entry.hold = entry.setbacks >= kSetbacksToHold ? hold : Hold::kNone;
  entry.finding = std::move(finding);
  entry.pass_mark = pass_mark_of(question);
  entry.rounds_skipped_last =
      entry.setbacks == 1 ? 1 : std::clamp(2 * entry.rounds_skipped_last, 2, kMostRoundsToSkip);
  entry.rounds_to_skip = entry.rounds_skipped_last;
}

double Prober::pass_mark_of(const Question& question) const {
  const WatchedPartition& entry = *question.entry;
  const bool leavers_send = entry.setbacks == 0 && !question.lacks_leavers_word;
  double mark = 0;
  for (const ring::DeviceId id : leavers_send ? entry.leavers : question.primaries) {
    const auto node = round_.survey.find(round_.live.devices[id]->ip);
    if (node != round_.survey.end()) mark += node->second.pass_mark;
  }
  return mark;
}

}  // namespace

Arrival probe_arrival(const Arrival& awaited, Cluster& cluster, const ProbeRound& round) {
  std::vector<WatchedPartition> waiting = awaited.waiting();
  Prober prober(cluster, round);
  std::vector<Question> questions;
  for (WatchedPartition& entry : waiting) {
    if (auto question = prober.question_about(entry)) questions.push_back(std::move(*question));
  }
  // So that partitions which are due in every round do not use up the budget of all later ones.
  const auto first = std::ranges::find_if(questions, [&](const Question& question) {
    return question.entry->partition >= awaited.resume_at();
  });
  std::rotate(questions.begin(), first, questions.end());
  prober.ask_agents_about_leavers(questions);

  std::set<ring::Partition> arrived;
  std::optional<ring::Partition> first_left_out;
  std::vector<Question> batch;
  const auto probe_batch = [&] {
    for (const ring::Partition partition : prober.probe(std::exchange(batch, {})))
      arrived.insert(partition);
  };
  bool has_time = true;
  for (Question& question : questions) {
    if (!has_time || !prober.admit(question)) {
      first_left_out = first_left_out.value_or(question.entry->partition);
      question.entry->rounds_to_skip = 0;
      continue;
    }
    batch.push_back(std::move(question));
    if (batch.size() < kPartitionsPerBatch) continue;
    probe_batch();
    has_time = round.has_time();
  }
  probe_batch();
  std::erase_if(waiting, [&](const auto& entry) { return arrived.contains(entry.partition); });
  return Arrival(std::move(waiting), first_left_out.value_or(0));
}

}  // namespace bacos::daemon
