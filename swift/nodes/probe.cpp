#include "swift/nodes/probe.h"

#include <fmt/format.h>

#include "base/error.h"
#include "ring/formats/pickle_reader.h"
#include "swift/nodes/query.h"

namespace bacos::swift {
namespace {

using PickleKind = ring::PickleValue::Kind;

constexpr std::size_t kMaxSuffixes = 4096;  // three hex digits
constexpr std::size_t kMd5Digits = 32;
constexpr std::size_t kMaxFragmentHashes = 256;

// Keys and values in turn.
const std::vector<ring::PickleValue>& dict_items(ring::Pickle& pickle,
                                                 const ring::PickleValue& value, std::size_t most) {
  if (value.kind != PickleKind::kDict || pickle.container(value).items.size() > 2 * most) {
    throw InputError("the reply is not a table of suffix hashes");
  }
  return pickle.container(value).items;
}

std::string hash_text(const ring::Pickle& pickle, const ring::PickleValue& value) {
  // Swift gives None for a suffix that it failed to hash, whose content is therefore unknown.
  if (!value.is_string() || value.length > kMd5Digits) {
    throw InputError("the reply has a suffix without a hash");
  }
  return std::string(pickle.text(value));
}

SuffixHash suffix_hash_of(ring::Pickle& pickle, const ring::PickleValue& value) {
  if (value.kind != PickleKind::kDict) return {{kNoFragment, hash_text(pickle, value)}};
  SuffixHash hash;
  const auto& items = dict_items(pickle, value, kMaxFragmentHashes);
  for (std::size_t index = 0; index + 1 < items.size(); index += 2) {
    const ring::PickleValue& key = items[index];
    const bool is_index = key.kind == PickleKind::kInteger && key.payload >= 0 &&
                          key.payload < static_cast<std::int64_t>(kMaxFragmentHashes);
    if (!is_index && key.kind != PickleKind::kNone) {
      throw InputError("the reply has a bad fragment index");
    }
    hash[is_index ? static_cast<int>(key.payload) : kNoFragment] =
        hash_text(pickle, items[index + 1]);
  }
  return hash;
}

// With suffixes after the partition, Swift would discard their hashes instead of giving any.
net::HttpRequest probe_request(const PartitionPlace& place) {
  return {.method = "REPLICATE",
          .url = fmt::format("{}/{}/{}", net::server_url(place.server.host, place.server.port),
                             net::url_encode(place.device), place.partition),
          .headers = {{"X-Backend-Storage-Policy-Index", std::to_string(place.policy)}}};
}

}  // namespace

SuffixHashes parse_suffix_hashes(std::string_view body) {
  ring::Pickle pickle = ring::read_pickle(body);
  const auto& items = dict_items(pickle, pickle.root, kMaxSuffixes);
  SuffixHashes hashes;
  for (std::size_t index = 0; index + 1 < items.size(); index += 2) {
    SuffixHash hash = suffix_hash_of(pickle, items[index + 1]);
    if (!hash.empty()) hashes[hash_text(pickle, items[index])] = std::move(hash);
  }
  return hashes;
}

std::vector<Answer<SuffixHashes>> probe_partitions(net::HttpClient& client,
                                                   std::span<const PartitionPlace> places) {
  std::vector<net::HttpRequest> requests;
  for (const PartitionPlace& place : places) requests.push_back(probe_request(place));
  return query<SuffixHashes>(client, requests, [](const net::HttpReply& reply) {
    return parse_suffix_hashes(successful_body(reply));
  });
}

}  // namespace bacos::swift
