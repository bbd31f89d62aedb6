#include "net/request_reader.h"

#include <fmt/core.h>

#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
#include <limits>

#include "base/text.h"

namespace bacos::net {
namespace {

namespace http = boost::beast::http;

void copy_header(const http::request_header<>& header, Request& request) {
  request.method = std::string(header.method_string());
  for (const auto& field : header) {
    request.headers.emplace(to_lower(std::string(field.name_string())), std::string(field.value()));
  }
  parse_target({header.target().data(), header.target().size()}, request);
}

}  // namespace

struct RequestReader::Parser : http::request_parser<http::string_body> {};

RequestReader::RequestReader(std::size_t max_header_bytes)
    : parser_(std::make_unique<Parser>()), max_header_bytes_(max_header_bytes) {
  parser_->header_limit(static_cast<std::uint32_t>(max_header_bytes));
  parser_->body_limit(std::numeric_limits<std::uint64_t>::max());  // allow_body() sets ours
}

RequestReader::~RequestReader() = default;

RequestReader::Stage RequestReader::read(std::string_view& input, Request& request) {
  while (!parser_->is_done()) {
    if (input.empty()) return Stage::kNeedsBytes;
    const bool in_header = !parser_->is_header_done();
    boost::system::error_code error;
    const std::size_t used = parser_->put(boost::asio::buffer(input.data(), input.size()), error);
    input.remove_prefix(used);
    header_bytes_ = in_header ? header_bytes_ + used : 0;
    // What the parser leaves unread is a header, or a chunk's header or trailer.
    const bool needs_bytes = error == http::error::need_more;
    if (error == http::error::header_limit ||
        header_bytes_ + (needs_bytes ? input.size() : 0) > max_header_bytes_) {
      refuse(431, fmt::format("the header is over {} bytes", max_header_bytes_));
    }
    if (needs_bytes) return Stage::kNeedsBytes;
    if (error) refuse(400, "the request is not valid HTTP: " + error.message());
    if (in_header && parser_->is_header_done()) {
      copy_header(parser_->get(), request);
      return Stage::kHeaderRead;
    }
    require_small_body(parser_->get().body().size());
  }
  request.body = std::move(parser_->get().body());
  return Stage::kWhole;
}

void RequestReader::allow_body(std::size_t max_bytes) {
  max_body_bytes_ = max_bytes;
  require_small_body(parser_->content_length().value_or(0));
}

bool RequestReader::awaits_invitation() const {
  return !parser_->is_done() &&
         boost::beast::iequals(parser_->get()[http::field::expect], "100-continue");
}

bool RequestReader::keeps_alive() const {
  return !refused_ && parser_->is_done() && parser_->keep_alive();
}

void RequestReader::require_small_body(std::uint64_t bytes) {
  if (bytes > max_body_bytes_)
    refuse(413, fmt::format("the body is over {} bytes", max_body_bytes_));
}

void RequestReader::refuse(int status, const std::string& detail) {
  refused_ = true;
  throw HttpError(status, detail);
}

}  // namespace bacos::net
