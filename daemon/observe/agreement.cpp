#include "daemon/observe/agreement.h"

#include <algorithm>

namespace bacos::daemon {

Comparison compare_primaries(const std::vector<PrimaryAnswer>& primaries,
                             const std::set<std::string>& expected,
                             const swift::StoragePolicy& policy) {
  Comparison found;
  for (const std::string& suffix : expected) found.differing[suffix].resize(primaries.size());
  for (std::size_t at = 0; at < primaries.size(); ++at) {
    const int own_fragment =
        policy.erasure_coded ? primaries[at].row % (policy.data_fragments + policy.parity_fragments)
                             : swift::kNoFragment;
    for (const auto& [suffix, hashes] : primaries[at].hashes) {
      for (const auto& [fragment, hash] : hashes) {
        // This hash covers committed objects and tombstones. A fragment's own also covers what
        // failed writes left behind, which Swift never copies between primaries.
        if (fragment == swift::kNoFragment) {
          found.differing.try_emplace(suffix, primaries.size()).first->second[at] = hash;
        } else if (fragment != own_fragment) {
          found.misplaced_fragment_on = primaries[at].disk;
        }
      }
    }
  }
  std::erase_if(found.differing, [](const auto& suffix) {
    return std::ranges::all_of(suffix.second, [&](const std::string& hash) {
      return !hash.empty() && hash == suffix.second.front();
    });
  });
  for (const auto& [suffix, hashes] : found.differing) {
    for (std::size_t at = 0; at < primaries.size(); ++at)
      found.receiver_lacks_a_suffix |= primaries[at].receives && hashes[at].empty();
  }
  return found;
}

bool agree_but_for_recent_writes(const std::vector<agent::ObjectVersions>& listings) {
  std::map<std::string, std::vector<std::string>> versions;
  for (const agent::ObjectVersions& listing : listings) {
    for (const auto& [object, version] : listing) versions[object].push_back(version);
  }
  // Servers whose hashes differ hold something, so agents that find nothing read other folders.
  return !versions.empty() && std::ranges::all_of(versions, [&](const auto& object) {
    const std::vector<std::string>& copies = object.second;
    return std::ranges::count(copies, agent::kRecentObject) > 0 ||
           std::ranges::count(copies, copies.front()) == std::ssize(listings);
  });
}

bool changes_everywhere(const std::vector<std::string>& before,
                        const std::vector<std::string>& after) {
  return std::ranges::equal(before, after,
                            [](const std::string& earlier, const std::string& later) {
                              return !earlier.empty() && !later.empty() && earlier != later;
                            });
}

}  // namespace bacos::daemon
