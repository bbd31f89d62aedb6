// The cluster file as the daemon sees it.
#pragma once

#include "base/json_fwd.h"
#include "daemon/loop/snapshot.h"

namespace bacos::api {

Json review_document(const daemon::FileReview& review);
Json applied_file_document(const daemon::Snapshot& snapshot);

}  // namespace bacos::api
