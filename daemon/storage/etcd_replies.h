// Reads the replies of etcd's JSON gateway, which has keys and values in base64 and 64-bit numbers
// as strings, and leaves out every field that is zero, false or empty.
#pragma once

#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "daemon/storage/shared_store.h"

namespace bacos::daemon {

// Each throws InputError for what is not that reply. In particular, another server's "{}" never
// passes for an empty etcd or a lapsed lease.
std::int64_t parse_etcd_grant(std::string_view body);  // the lease
bool parse_etcd_renewal(std::string_view body);        // whether the lease still lives
std::vector<SharedStore::Entry> parse_etcd_range(std::string_view body);
// The new revision, or nothing if a guard failed.
std::optional<std::int64_t> parse_etcd_transaction(std::string_view body);

}  // namespace bacos::daemon
