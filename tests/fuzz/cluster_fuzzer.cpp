// The cluster file. A small one that is accepted must give a ring, and that ring's description must
// match it.
#include "planner/cluster/describe.h"
#include "planner/cluster/ring_changes.h"
#include "ring/edit.h"
#include "ring/rebalance/rebalance.h"
#include "setup/cluster/step_record.h"
#include "tests/fuzz/fuzzing.h"

namespace bacos::planner {
namespace {

constexpr int kFuzzedPower = 3;

void fuzz_described_ring(DescribedRing described) {
  described.part_power = kFuzzedPower;
  const RingChanges changes =
      compare_ring(described, ring::create_builder(kFuzzedPower, described.replicas, 0), {});
  if (!changes.refusals.empty()) return;
  ring::Builder builder = changes.prepared;
  for (const auto& [id, weight] : changes.weights) builder.devices[id]->weight = weight;
  ring::rebalance(builder, {});
  fuzz::require(compare_ring(described, builder, {}).empty());
  try {
    const ClusterFile again =
        parse_cluster_file(describe_cluster({{described.name, builder}}).text, "");
    fuzz::require(compare_ring(again.rings.front(), builder, {}).empty());
  } catch (const Refusal&) {
    return;  // an escape in the file can make text that is not UTF-8
  }
}

void fuzz_cluster_file(std::string_view bytes) {
  const ClusterFile file = parse_cluster_file(bytes, "");
  fuzz::require_success([&] { fuzz_described_ring(file.rings.back()); });
}

void fuzz_step_record(std::string_view text) {
  setup::StepRecord record = setup::parse_step_record(text, "");
  record.allow_for_hand_edits(ring::create_builder(kFuzzedPower, 1, 0));
  fuzz::require_success([&] { setup::parse_step_record(serialize_step_record(record), ""); });
}

const fuzz::Parsers kParsers = {{'y', fuzz_cluster_file}, {'r', fuzz_step_record}};

}  // namespace
}  // namespace bacos::planner

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  return bacos::fuzz::run_one(bacos::planner::kParsers, data, size);
}
