// The partitions whose data has not been seen in place, as the state keeps them. A step may move
// hundreds of thousands, so each is one short line: the partition, its leavers and its receivers.
#pragma once

#include <string>
#include <vector>

#include "daemon/state/blob.h"

namespace bacos::daemon {

// Its device ids are those of the live ring.
struct AwaitedPartition {
  ring::Partition partition = 0;
  std::vector<ring::DeviceId> leavers;
  std::vector<ring::DeviceId> receivers;  // none if it is only not known to be whole
};

struct StoredAwaited {
  static StoredAwaited parse(const std::string& bytes);

  std::vector<AwaitedPartition> partitions;  // in order
};

using AwaitedBlob = Blob<StoredAwaited>;

AwaitedBlob blob_of(const std::vector<AwaitedPartition>& partitions);

}  // namespace bacos::daemon
