#include "ring/formats/gzip.h"

#define ZLIB_CONST
#include <libdeflate.h>
#include <zlib.h>

#include <algorithm>
#include <new>

#include "base/error.h"
#include "ring/formats/bytes.h"

namespace bacos::ring {
namespace {

// A table is random numbers, in which higher levels search long and find little.
constexpr int kCompressionLevel = 1;

void set_zlib_input(z_stream& stream, std::string_view bytes) {
  stream.next_in = reinterpret_cast<const Bytef*>(bytes.data());
  stream.avail_in = static_cast<uInt>(bytes.size());
}

void set_zlib_output(z_stream& stream, std::string& bytes, std::size_t from) {
  stream.next_out = reinterpret_cast<Bytef*>(bytes.data() + from);
  stream.avail_out = static_cast<uInt>(bytes.size() - from);
}

}  // namespace

Inflater::Inflater(std::string_view compressed, Framing framing)
    : stream_(std::make_unique<z_stream>()) {
  const int window_bits = framing == Framing::kGzip ? MAX_WBITS + 16 : -MAX_WBITS;
  if (inflateInit2(stream_.get(), window_bits) != Z_OK) throw std::bad_alloc();
  set_zlib_input(*stream_, compressed);
}

Inflater::~Inflater() {
  inflateEnd(stream_.get());
}

std::string Inflater::read_up_to(std::size_t count) {
  constexpr std::size_t kChunkBytes = std::size_t{1} << 16;
  std::string bytes;
  while (bytes.size() < count && !ended_) {
    const std::size_t filled = bytes.size();
    // A small file that claims much never gets this far. Pages that are not written cost nothing.
    if (filled > 0) bytes.reserve(count);
    bytes.resize(std::min(count, filled + kChunkBytes));
    set_zlib_output(*stream_, bytes, filled);
    const int status = inflate(stream_.get(), Z_NO_FLUSH);
    bytes.resize(bytes.size() - stream_->avail_out);
    ended_ = status == Z_STREAM_END;
    if (status == Z_BUF_ERROR) throw InputError("the file is truncated");
    if (status != Z_OK && !ended_) {
      throw InputError(std::string("the compressed data is damaged: ") +
                       (stream_->msg != nullptr ? stream_->msg : zError(status)));
    }
  }
  return bytes;
}

std::string Inflater::read_exactly(std::size_t count) {
  std::string bytes = read_up_to(count);
  if (bytes.size() < count) throw InputError("the content is truncated");
  return bytes;
}

Inflated::Inflated(std::string_view compressed, std::size_t max_bytes,
                   const std::string& if_longer) {
  // Deflate can do no better, so a small file that claims much gets no large buffer.
  constexpr std::size_t kHighestRatio = 1032;
  const std::size_t room = std::min(max_bytes, kHighestRatio * compressed.size());
  buffer_ = std::make_unique_for_overwrite<char[]>(room);
  const std::unique_ptr<libdeflate_decompressor, void (*)(libdeflate_decompressor*)> decompressor(
      libdeflate_alloc_decompressor(), libdeflate_free_decompressor);
  if (!decompressor) throw std::bad_alloc();
  std::size_t used = 0;
  const libdeflate_result result = libdeflate_gzip_decompress_ex(
      decompressor.get(), compressed.data(), compressed.size(), buffer_.get(), room, &used, &size_);
  if (result != LIBDEFLATE_SUCCESS) {
    // libdeflate does not tell the causes apart. zlib does, but takes too long on the largest
    // files.
    constexpr std::size_t kMostDiagnosedBytes = std::size_t{64} << 20;
    if (room <= kMostDiagnosedBytes &&
        Inflater(compressed, Inflater::Framing::kGzip).read_up_to(room + 1).size() > room) {
      throw InputError(if_longer);
    }
    throw InputError("the file is truncated or damaged, or " + if_longer);
  }
  // Tapes and block copies pad with zeros, which gzip permits.
  if (compressed.find_first_not_of('\0', used) != std::string_view::npos) {
    throw InputError("there is data after the end of the gzip stream");
  }
}

GzipWriter::GzipWriter() : bytes_("\x1f\x8b\x08\0\0\0\0\0\0\xff", 10) {}

void GzipWriter::account_for(std::string_view piece) {
  inflated_bytes_ += piece.size();
  checksum_ = libdeflate_crc32(checksum_, piece.data(), piece.size());
}

void GzipWriter::add_compressed(std::string_view piece) {
  constexpr int kMemoryLevel = 8;
  constexpr std::size_t kFlushBytes = 16;
  z_stream stream{};
  if (deflateInit2(&stream, kCompressionLevel, Z_DEFLATED, -MAX_WBITS, kMemoryLevel,
                   Z_DEFAULT_STRATEGY) != Z_OK) {
    throw std::bad_alloc();
  }
  const std::unique_ptr<z_stream, int (*)(z_stream*)> ends_stream(&stream, deflateEnd);
  const std::size_t start = bytes_.size();
  bytes_.resize(start + deflateBound(&stream, piece.size()) + kFlushBytes);
  set_zlib_input(stream, piece);
  set_zlib_output(stream, bytes_, start);
  if (deflate(&stream, Z_FULL_FLUSH) != Z_OK || stream.avail_out == 0) {
    throw Error("the ring could not be compressed");
  }
  bytes_.resize(bytes_.size() - stream.avail_out);
  account_for(piece);
}

void GzipWriter::put_stored_block(std::string_view piece, bool is_last) {
  bytes_ += is_last ? '\1' : '\0';
  bytes_ += to_little_endian(piece.size(), 2) + to_little_endian(~piece.size(), 2);
  bytes_ += piece;
}

void GzipWriter::add_stored(std::string_view piece) {
  put_stored_block(piece, false);
  put_stored_block("", false);  // the mark that a flush leaves
  account_for(piece);
}

std::string GzipWriter::finish() && {
  put_stored_block("", true);
  bytes_ += to_little_endian(checksum_, 4) + to_little_endian(inflated_bytes_, 4);
  return std::move(bytes_);
}

std::string gzip(std::string_view bytes) {
  const std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor*)> compressor(
      libdeflate_alloc_compressor(kCompressionLevel), libdeflate_free_compressor);
  if (!compressor) throw std::bad_alloc();
  std::string compressed(libdeflate_gzip_compress_bound(compressor.get(), bytes.size()), '\0');
  compressed.resize(libdeflate_gzip_compress(compressor.get(), bytes.data(), bytes.size(),
                                             compressed.data(), compressed.size()));
  return compressed;
}

}  // namespace bacos::ring
