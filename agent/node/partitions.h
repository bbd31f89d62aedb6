// Reads what Swift keeps of a partition, without the locks and the hashing that a probe costs.
#pragma once

#include "agent/protocol/reports.h"
#include "base/files.h"

namespace bacos::agent {

// "objects" or "objects-N" on a disk.
Path objects_folder(const Path& disk, int policy);

// Data lies in a partition's subfolders; hashes.pkl and locks lie beside them. Where a file
// system does not count subfolders in the links, or fails, the answer errs towards "yes".
bool may_hold_data(const Path& partition);

// Objects written at or after that Unix time are given as recent. Throws Error unless all of the
// folder could be read; one that does not exist is empty.
ObjectVersions list_objects(const Path& suffix, double recent_from_s);

// Throws as list_objects() does.
Databases list_databases(const Path& partition);

}  // namespace bacos::agent
