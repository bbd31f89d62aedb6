#include "swift/conf/swift_conf.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "base/error.h"
#include "base/files.h"
#include "base/scan.h"
#include "base/text.h"
#include "swift/conf/ini.h"

namespace bacos::swift {
namespace {

constexpr std::string_view kPolicySectionPrefix = "storage-policy:";
constexpr int kMaxFragments = 255;

std::string hash_secret(const IniSection& section, const std::string& key) {
  std::string secret = ini_value(section, key);
  // Swift reads the file as Latin-1, in which Python strips these bytes as white space, even where
  // they end a UTF-8 letter.
  constexpr std::string_view kLatin1Blanks = " \t\x1C\x1D\x1E\x1F\x85\xA0";
  secret.erase(secret.find_last_not_of(kLatin1Blanks) + 1);
  secret.erase(0, secret.find_first_not_of(kLatin1Blanks));
  const std::optional<std::string> whole = ini_interpolated(section, secret);
  if (!whole) throw InputError(key + " holds a '%' that is not doubled");
  return *whole;
}

// As Python's int() takes it.
std::optional<int> whole_number(std::string_view text, int highest) {
  text = trim(text);
  return number_up_to(text.substr(text.starts_with('+') ? 1 : 0), highest);
}

StoragePolicy storage_policy_in(const std::string& name, const IniSection& written) {
  IniSection section;
  for (const auto& [key, value] : written)
    section[key] = ini_interpolated(written, value).value_or(value);
  const auto count = [&](const std::string& key, const std::string& fallback = "") {
    const auto value = whole_number(ini_value(section, key, fallback), kMaxFragments);
    if (value.value_or(0) < 1) throw InputError(fmt::format("[{}] needs a positive {}", name, key));
    return value.value_or(0);
  };
  const auto index = whole_number(name.substr(kPolicySectionPrefix.size()), kMaxPolicyIndex);
  if (!index)
    throw InputError(fmt::format("[{}] needs an index from 0 to {}", name, kMaxPolicyIndex));
  const std::string type = ini_value(section, "policy_type", "replication");
  StoragePolicy policy{.index = *index,
                       .name = ini_value(section, "name"),
                       .is_default = ini_flag(section, "default", false),
                       .erasure_coded = type == "erasure_coding"};
  if (policy.name.empty()) throw InputError(fmt::format("[{}] needs a name", name));
  const std::string aliases = ini_value(section, "aliases");
  for (const std::string_view alias : split(aliases, ',')) {
    if (!trim(alias).empty() && trim(alias) != policy.name)
      policy.aliases.emplace_back(trim(alias));
  }
  if (policy.is_default && ini_flag(section, "deprecated", false)) {
    throw InputError(fmt::format("[{}] cannot be both the default and deprecated", name));
  }
  if (policy.erasure_coded) {
    policy.data_fragments = count("ec_num_data_fragments");
    policy.parity_fragments = count("ec_num_parity_fragments");
  } else if (type != "replication") {
    throw InputError(fmt::format("[{}] has the unknown policy_type {}", name, type));
  }
  return policy;
}

std::vector<std::string> lower_case_names(const StoragePolicy& policy) {
  std::vector<std::string> names = {to_lower(policy.name)};
  for (const std::string& alias : policy.aliases) names.push_back(to_lower(alias));
  return names;
}

void require_distinct_names(const std::vector<StoragePolicy>& policies) {
  std::set<std::string> taken;
  for (const StoragePolicy& policy : policies) {
    for (const std::string& name : lower_case_names(policy)) {
      if (!taken.insert(name).second) throw InputError("the policy name " + name + " stands twice");
    }
  }
}

void complete_policies(std::vector<StoragePolicy>& policies) {
  if (policies.empty()) policies.emplace_back();
  std::ranges::sort(policies, {}, &StoragePolicy::index);
  if (policies.front().index != 0) throw InputError("[storage-policy:0] is missing");
  const auto twice = std::ranges::adjacent_find(policies, {}, &StoragePolicy::index);
  if (twice != policies.end())
    throw InputError(fmt::format("policy {} stands twice", twice->index));
  if (policies.size() == 1) policies.front().is_default = true;
  if (std::ranges::count_if(policies, &StoragePolicy::is_default) != 1) {
    throw InputError("exactly one storage policy needs default = yes");
  }
}

}  // namespace

const StoragePolicy* SwiftConf::find_policy(int index) const {
  const auto found = std::ranges::find(policies, index, &StoragePolicy::index);
  return found == policies.end() ? nullptr : &*found;
}

const StoragePolicy* SwiftConf::policy_named(std::string_view name_or_index) const {
  for (const StoragePolicy& policy : policies) {
    if (std::ranges::count(lower_case_names(policy), to_lower(name_or_index)) > 0) return &policy;
  }
  const std::optional<int> index = whole_number(name_or_index, kMaxPolicyIndex);
  return index ? find_policy(*index) : nullptr;
}

const StoragePolicy& SwiftConf::default_policy() const {
  const auto found = std::ranges::find_if(policies, &StoragePolicy::is_default);
  return found == policies.end() ? policies.at(0) : *found;
}

SwiftConf parse_swift_conf(std::string_view text, const std::string& origin) {
  std::map<std::string, IniSection> sections = parse_ini(text, origin, IniKeys::kLowerCase);
  try {
    SwiftConf conf{.hash_prefix = hash_secret(sections["swift-hash"], "swift_hash_path_prefix"),
                   .hash_suffix = hash_secret(sections["swift-hash"], "swift_hash_path_suffix")};
    if (conf.hash_prefix.empty() && conf.hash_suffix.empty()) {
      throw InputError("[swift-hash] needs swift_hash_path_suffix or swift_hash_path_prefix");
    }
    for (const auto& [name, section] : sections) {
      if (name.starts_with(kPolicySectionPrefix)) {
        conf.policies.push_back(storage_policy_in(name, section));
      }
    }
    complete_policies(conf.policies);
    require_distinct_names(conf.policies);
    return conf;
  } catch (const InputError& error) {
    throw InputError(fmt::format("{}: {}", origin, error.what()));
  }
}

SwiftConf load_swift_conf(const Path& file) {
  return parse_swift_conf(read_file(file, kMiB), file.string());
}

}  // namespace bacos::swift
