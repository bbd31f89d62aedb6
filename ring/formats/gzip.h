// The gzip container of ring files. Internal to ring/.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

struct z_stream_s;

namespace bacos::ring {

// Inflates on demand, so that the reader decides how much a file may grow. Throws InputError on
// damaged or truncated data. The input must outlive it.
class Inflater {
 public:
  enum class Framing : std::uint8_t { kGzip, kNone };

  Inflater(std::string_view compressed, Framing framing);
  Inflater(const Inflater&) = delete;
  Inflater& operator=(const Inflater&) = delete;
  ~Inflater();

  // Fewer bytes than asked for only at the end of the stream.
  std::string read_up_to(std::size_t count);
  std::string read_exactly(std::size_t count);

 private:
  std::unique_ptr<z_stream_s> stream_;
  bool ended_ = false;
};

// A whole gzip member at once, which is three times as fast as an Inflater. Throws InputError if it
// is damaged, truncated or followed by data, and with `if_longer` if it inflates past `max_bytes`.
class Inflated {
 public:
  Inflated(std::string_view compressed, std::size_t max_bytes, const std::string& if_longer);

  std::string_view bytes() const { return {buffer_.get(), size_}; }

 private:
  std::unique_ptr<char[]> buffer_;
  std::size_t size_ = 0;
};

// Builds one gzip member from pieces that can each be inflated on their own.
class GzipWriter {
 public:
  GzipWriter();

  void add_compressed(std::string_view piece);
  // A piece of at most 65,535 bytes, which takes exactly ten more.
  void add_stored(std::string_view piece);

  std::size_t compressed_offset() const { return bytes_.size(); }
  std::size_t inflated_offset() const { return inflated_bytes_; }

  // Adds 13 bytes: an empty last block and the checksum.
  std::string finish() &&;

 private:
  void account_for(std::string_view piece);
  void put_stored_block(std::string_view piece, bool is_last);

  std::string bytes_;
  std::size_t inflated_bytes_ = 0;
  std::uint32_t checksum_ = 0;
};

// One gzip member in one piece, which is several times faster.
std::string gzip(std::string_view bytes);

}  // namespace bacos::ring
