// The parts of the state that are too large to rewrite with every change.
#pragma once

#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "base/invariant.h"
#include "daemon/state/disk_key.h"
#include "planner/plan/plan.h"
#include "ring/formats/format.h"
#include "swift/conf/ring_id.h"

namespace bacos::daemon {

using swift::RingId;

// The SHA-256 of the bytes, in hex. Empty for none.
using BlobId = std::string;

// What is asked of a table again and again, worked out once.
class TableIndex {
 public:
  explicit TableIndex(const ring::Ring& ring);

  std::vector<std::size_t> replicas;  // by device id
  std::string table_digest;

 protected:
  std::vector<ring::DeviceId> devices_on(const ring::Ring& ring, const DiskKey& disk) const;
  bool has_host(const ring::Ring& ring, const std::string& host) const;

 private:
  std::vector<ring::DeviceId> by_disk_;
};

struct StoredBuilder : TableIndex {
  explicit StoredBuilder(ring::Builder parsed);
  static StoredBuilder parse(const std::string& bytes);
  std::vector<ring::DeviceId> devices_on(const DiskKey& disk) const {
    return TableIndex::devices_on(builder, disk);
  }

  bool has_host(const std::string& host) const { return TableIndex::has_host(builder, host); }

  ring::Builder builder;
  double balance = 0;
  double dispersion = 0;
};

struct StoredRing : TableIndex {
  StoredRing(ring::Ring parsed, const std::string& bytes);
  static StoredRing parse(const std::string& bytes);
  std::vector<ring::DeviceId> devices_on(const DiskKey& disk) const {
    return TableIndex::devices_on(ring, disk);
  }

  ring::Ring ring;
  std::string md5;
  ring::RingFormat next_format;  // of the ring that follows it: v2 stays v2
};

struct StoredPlan {
  static StoredPlan parse(const std::string& bytes);

  planner::PlanSummary summary;
};

struct Unparsed {
  static Unparsed parse(const std::string& /*bytes*/) { return {}; }
};

BlobId blob_id_of(const std::string& bytes);

// Immutable, cheap to copy, and safe to share between threads. One that is read from a stored state
// has only its id, until the ledger loads it.
template <typename Content>
class Blob {
 public:
  Blob() = default;
  // Throws InputError if the bytes are not a sound Content.
  explicit Blob(std::string bytes) : id_(blob_id_of(bytes)) {
    Content content = Content::parse(bytes);
    loaded_ = std::make_shared<const Loaded>(Loaded{std::move(bytes), std::move(content)});
  }
  static Blob named(BlobId id) {
    Blob blob;
    blob.id_ = std::move(id);
    return blob;
  }

  const BlobId& id() const { return id_; }
  bool empty() const { return id_.empty(); }
  const std::string& bytes() const { return loaded().bytes; }
  const Content& operator*() const { return loaded().content; }
  const Content* operator->() const { return &loaded().content; }
  // For those who keep a part of it.
  std::shared_ptr<const Content> shared() const { return {loaded_, &loaded().content}; }
  bool operator==(const Blob& other) const { return id_ == other.id_; }

 private:
  struct Loaded {
    std::string bytes;
    Content content;
  };

  const Loaded& loaded() const {
    invariant(loaded_ != nullptr, "a builder, ring or plan is read only after it was loaded");
    return *loaded_;
  }

  BlobId id_;
  std::shared_ptr<const Loaded> loaded_;
};

using BuilderBlob = Blob<StoredBuilder>;
using RingBlob = Blob<StoredRing>;
using PlanBlob = Blob<StoredPlan>;

BuilderBlob blob_of(const ring::Builder& builder);
PlanBlob blob_of(const planner::PlanSummary& plan);

}  // namespace bacos::daemon
