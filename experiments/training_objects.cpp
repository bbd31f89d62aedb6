#include "experiments/training_objects.h"

#include <fmt/format.h>

#include <thread>
#include <unordered_map>

#include "base/error.h"
#include "base/log.h"
#include "ring/locate.h"

namespace bacos::experiments {
namespace {

constexpr int kHousekeepingClients = 25;
constexpr int kMostNamesTried = 4096;  // a large ring's last empty partitions are not worth more

std::string first_failure(const swift::LoadResult& result) {
  return result.failures.empty() ? "none ended in the measured time"
                                 : result.failures.begin()->first;
}

}  // namespace

void pause_experiments(double seconds, const std::function<bool()>& should_stop) {
  const auto end = std::chrono::steady_clock::now() + std::chrono::duration<double>(seconds);
  while (std::chrono::steady_clock::now() < end && !should_stop()) {
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
}

void write_object_set(swift::LoadGenerator& load, const daemon::Config& config,
                      const ring::Ring& ring, const ExperimentOptions& options) {
  const ring::HashSecrets secrets{config.swift_conf.hash_prefix, config.swift_conf.hash_suffix};
  std::unordered_map<ring::Partition, std::uint64_t> held;
  std::uint64_t taken = 0;
  int refused = 0;
  const auto keeps_even = [&](std::string_view path) {
    std::uint64_t& count = held[ring::partition_of(ring.part_power, secrets, path)];
    if (count > taken / ring.partition_count() && ++refused < kMostNamesTried) return false;
    refused = 0;
    ++count;
    ++taken;
    return true;
  };
  const swift::LoadResult filled =
      load.fill(options.objects, options.object_bytes, kHousekeepingClients, keeps_even);
  if (filled.writes.count() == 0 && !filled.interrupted) {
    throw Error(fmt::format("no object could be written: {}", first_failure(filled)));
  }
}

void delete_object_set(swift::LoadGenerator& load, std::span<const swift::LoadObject> objects) {
  const std::size_t left =
      objects.size() - load.remove(objects, kHousekeepingClients).writes.count();
  if (left > 0) log::warning("{} of the experiment's objects could not be deleted", left);
}

void require_some_success(const swift::LoadResult& result) {
  if (result.all().count() == 0 && !result.interrupted) {
    throw Error(fmt::format("no request succeeded: {}", first_failure(result)));
  }
}

}  // namespace bacos::experiments
