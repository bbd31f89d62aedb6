#include "swift/load/connection.h"

#include <curl/curl.h>
#include <fmt/format.h>

#include <boost/asio/connect.hpp>
#include <boost/asio/write.hpp>

#include "base/error.h"
#include "base/text.h"

namespace bacos::swift {
namespace {

namespace asio = boost::asio;
using boost::system::error_code;
using Tcp = asio::ip::tcp;

// A part is empty if the URL lacks it, or is no URL.
class UrlParts {
 public:
  explicit UrlParts(const std::string& text) {
    if (curl_url_set(url_.get(), CURLUPART_URL, text.c_str(), 0) != CURLUE_OK) url_.reset();
  }

  [[nodiscard]] std::string get(CURLUPart which, unsigned flags = 0) const {
    char* text = nullptr;
    if (url_) curl_url_get(url_.get(), which, &text, flags);
    const std::unique_ptr<char, void (*)(void*)> owner(text, curl_free);
    return text == nullptr ? "" : text;
  }

  [[nodiscard]] std::string bare_host() const {
    const std::string host = get(CURLUPART_HOST);
    return host.starts_with('[') ? host.substr(1, host.size() - 2) : host;
  }

 private:
  std::unique_ptr<CURLU, void (*)(CURLU*)> url_{curl_url(), curl_url_cleanup};
};

Tcp::resolver::results_type addresses_of(asio::io_context& io, const UrlParts& url) {
  error_code error;
  auto addresses = Tcp::resolver(io).resolve(url.bare_host(),
                                             url.get(CURLUPART_PORT, CURLU_DEFAULT_PORT), error);
  if (error) throw Error(fmt::format("cannot resolve {}: {}", url.bare_host(), error.message()));
  return addresses;
}

UrlParts proxy_url(const std::string& proxy) {
  UrlParts url("http://" + proxy);
  if (url.get(CURLUPART_PORT).empty() || proxy.find_first_of("/@?#") != std::string::npos) {
    throw InputError(fmt::format("a proxy is HOST:PORT, not '{}'", printable(proxy)));
  }
  return url;
}

}  // namespace

Destination::Destination(asio::io_context& io, const std::string& container_url,
                         const std::string& proxy, const net::TlsOptions& tls_options) {
  const UrlParts url(container_url);
  const std::string scheme = url.get(CURLUPART_SCHEME);
  if (scheme != "http" && scheme != "https") {
    throw InputError(fmt::format("{} is not an http or https URL", container_url));
  }
  host = url.bare_host();
  authority = url.get(CURLUPART_HOST);
  if (const std::string port = url.get(CURLUPART_PORT); !port.empty()) authority += ":" + port;
  path = url.get(CURLUPART_PATH);
  addresses = proxy.empty() ? addresses_of(io, url) : addresses_of(io, proxy_url(proxy));
  if (scheme == "https") set_up_tls(tls_options);
}

void Destination::set_up_tls(const net::TlsOptions& options) try {
  auto& context = tls.emplace(asio::ssl::context::tls_client);
  context.set_verify_mode(options.verify ? asio::ssl::verify_peer : asio::ssl::verify_none);
  if (options.verify) context.set_verify_callback(asio::ssl::host_name_verification(host));
  if (options.ca_file.empty()) {
    context.set_default_verify_paths();
  } else {
    context.load_verify_file(options.ca_file);
  }
  if (!options.certificate_file.empty()) {
    context.use_certificate_chain_file(options.certificate_file);
    context.use_private_key_file(
        options.key_file.empty() ? options.certificate_file : options.key_file,
        asio::ssl::context::pem);
  }
} catch (const boost::system::system_error& error) {
  throw InputError(fmt::format("cannot load the TLS files {} {} {}: {}", options.ca_file,
                               options.certificate_file, options.key_file, error.what()));
}

void Connection::open(const Connected& done) {
  tls_.reset();
  asio::async_connect(socket_, destination_.addresses,
                      [this, done](error_code error, const Tcp::endpoint& /*address*/) {
                        if (!error) socket_.set_option(Tcp::no_delay(true), error);
                        if (error || !destination_.tls) return done(error);
                        shake_hands(*destination_.tls, done);
                      });
}

void Connection::close() {
  error_code ignored;
  socket_.close(ignored);
}

void Connection::write(asio::const_buffer bytes, const Moved& done) {
  tls_ ? asio::async_write(*tls_, bytes, done) : asio::async_write(socket_, bytes, done);
}

void Connection::read_some(asio::mutable_buffer room, const Moved& done) {
  tls_ ? tls_->async_read_some(room, done) : socket_.async_read_some(room, done);
}

void Connection::shake_hands(asio::ssl::context& context, const Connected& done) {
  tls_ = std::make_unique<asio::ssl::stream<Socket&>>(socket_, context);
  error_code is_a_name;
  asio::ip::make_address(destination_.host, is_a_name);
  if (is_a_name) {
    SSL_ctrl(tls_->native_handle(), SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name,
             destination_.host.data());
  }
  tls_->async_handshake(asio::ssl::stream_base::client, done);
}

}  // namespace bacos::swift
