#include "daemon/state/cluster_file.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/error.h"

namespace bacos::daemon {
namespace {

constexpr std::string_view kClusterFileHeading = "bacos cluster file 1 ";
constexpr std::size_t kLongestFileName = 200;

}  // namespace

StoredClusterFile StoredClusterFile::parse(const std::string& bytes) {
  const std::size_t end = bytes.find('\n');
  if (!bytes.starts_with(kClusterFileHeading) || end == std::string::npos)
    throw InputError("the stored cluster file is damaged, or was written by a newer bacos");
  const std::string name = bytes.substr(0, end).substr(kClusterFileHeading.size());
  return {name, planner::parse_cluster_file(std::string_view(bytes).substr(end + 1), name)};
}

ClusterFileBlob cluster_file_blob(std::string_view name, std::string_view text) {
  const auto is_control = [](unsigned char byte) { return byte < ' '; };
  if (name.empty() || name.size() > kLongestFileName || std::ranges::any_of(name, is_control))
    throw InputError(fmt::format("name must be one line of 1 to {} bytes", kLongestFileName));
  return ClusterFileBlob(fmt::format("{}{}\n{}", kClusterFileHeading, name, text));
}

std::string_view text_of(const ClusterFileBlob& file) {
  return std::string_view(file.bytes()).substr(file.bytes().find('\n') + 1);
}

std::vector<std::string> FileReview::objections() const {
  std::vector<std::string> found;
  bool has_drift = false;
  for (const planner::RingReview& review : rings) {
    for (const std::string& refusal : review.refusals)
      found.push_back(review.ring + ": " + refusal);
    if (reverts_drift) continue;
    for (const std::string& edit : review.drift) found.push_back(review.ring + ": " + edit);
    has_drift |= !review.drift.empty();
  }
  if (has_drift)
    found.emplace_back("put the hand edits into the file, or undo them with --revert-drift");
  return found;
}

std::size_t FileReview::replicas_to_move() const {
  std::size_t replicas = 0;
  for (const planner::RingReview& review : rings) replicas += review.replicas_to_move;
  return replicas;
}

}  // namespace bacos::daemon
