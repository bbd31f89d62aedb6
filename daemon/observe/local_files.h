// A ring's builder and ring file on this machine.
#pragma once

#include <memory>
#include <string>

#include "daemon/observe/cluster.h"
#include "daemon/state/state.h"

namespace bacos::daemon {

struct LocalFiles {
  std::string builder_digest;  // of the file's own bytes
  BuilderBlob builder;         // as bacos would write it, since Swift's bytes differ
  std::string ring_md5;
  RingBlob ring;           // empty if there is no such file, or it is unsound
  std::string ring_fault;  // why it is unsound
  std::string component_of;
  std::string problem;  // why the builder cannot be used; then nothing else is set
};

// Whether there is a ring file that bacos has neither made nor seen in use.
bool has_foreign_ring(const RingState& state, const LocalFiles& files);

// Gives `last` itself, which may be null, if the files have not changed since that was read.
// `known` spares parsing what the state holds already. `name` is the builder's, for messages.
std::shared_ptr<const LocalFiles> read_local_files(Cluster& cluster, const RingId& ring,
                                                   const std::string& name, const RingState& known,
                                                   const std::shared_ptr<const LocalFiles>& last);

}  // namespace bacos::daemon
