#include "daemon/state/awaited.h"

#include <fmt/core.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include "base/error.h"
#include "base/scan.h"

namespace bacos::daemon {
namespace {

constexpr std::string_view kAwaitedHeading = "awaited 1";

template <typename Number>
Number stored_number(std::string_view text) {
  const std::optional<Number> number = number_up_to(text, std::numeric_limits<Number>::max());
  if (!number) throw InputError("the stored list of awaited partitions is damaged");
  return *number;
}

std::vector<ring::DeviceId> stored_devices(std::string_view text) {
  std::vector<ring::DeviceId> ids;
  while (!text.empty()) ids.push_back(stored_number<ring::DeviceId>(take_until(text, ',')));
  return ids;
}

}  // namespace

StoredAwaited StoredAwaited::parse(const std::string& bytes) {
  std::string_view rest = bytes;
  if (take_until(rest, '\n') != kAwaitedHeading)
    throw InputError("the list of awaited partitions was written by a newer bacos");
  StoredAwaited stored;
  while (!rest.empty()) {
    std::string_view line = take_until(rest, '\n');
    stored.partitions.push_back({stored_number<ring::Partition>(take_until(line, ' ')),
                                 stored_devices(take_until(line, ' ')), stored_devices(line)});
  }
  return stored;
}

AwaitedBlob blob_of(const std::vector<AwaitedPartition>& partitions) {
  std::string bytes = fmt::format("{}\n", kAwaitedHeading);
  for (const auto& [partition, leavers, receivers] : partitions)
    bytes +=
        fmt::format("{} {} {}\n", partition, fmt::join(leavers, ","), fmt::join(receivers, ","));
  return AwaitedBlob(std::move(bytes));
}

}  // namespace bacos::daemon
