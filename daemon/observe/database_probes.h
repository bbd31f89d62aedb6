// Finds out whether the account or container databases of partitions have arrived.
#pragma once

#include "daemon/observe/arrival_probes.h"

namespace bacos::daemon {

// Swift's servers cannot list a partition's databases, and their replication calls write. So there
// are two kinds of evidence, and neither changes anything:
// - Agents list the databases. The old holder must have none left, which Swift deletes only after
//   every primary took all rows, and each database must have been seen on all primaries.
// - Recon gives each replicator's last pass. Every holder must have made one under the live ring
//   in which no primary refused a database. This is needed where an agent cannot list, and where
//   no old holder can delete its copy, since a database that is there may still lack rows.
// The round's policy is not used. Precondition: as for probe_arrival().
Arrival probe_database_arrival(const swift::RingId& ring, const Arrival& awaited, Cluster& cluster,
                               const ProbeRound& round);

}  // namespace bacos::daemon
