// The only file that uses cpprestsdk, which is archived upstream: replacing it ends here.
#include "api/client/client.h"

#define _TURN_OFF_PLATFORM_STRING  // NOLINT: without it, cpprestsdk's U macro breaks fmt
#include <cpprest/containerstream.h>
#include <cpprest/http_client.h>
#include <fmt/format.h>
#include <openssl/crypto.h>
#include <pplx/threadpool.h>

#include <algorithm>
#include <cctype>
#include <mutex>

#include "base/digest.h"
#include "base/error.h"
#include "base/json.h"
#include "base/text.h"

namespace bacos::api {
namespace {

namespace rest = web::http;
using ReplyBuffer = Concurrency::streams::container_buffer<std::vector<unsigned char>>;

// cpprestsdk would look "[::1]" up as a name. It finds the port from the right, so needs no
// brackets.
std::string without_brackets(std::string url) {
  if (url.find("]:") != std::string::npos) {
    std::erase_if(url, [](char letter) { return letter == '[' || letter == ']'; });
  }
  return url;
}

rest::client::http_client open_client(const ClientOptions& options) {
  static std::once_flag pool_started;
  std::call_once(pool_started, [] {
    // OpenSSL first, so that at exit it is torn down after the threads that use it.
    OPENSSL_init_crypto(OPENSSL_INIT_LOAD_CRYPTO_STRINGS, nullptr);
    crossplat::threadpool::initialize_with_threads(2);  // the default is 40
  });

  rest::client::http_client_config config;
  config.set_timeout(options.timeout);
  config.set_max_redirects(0);  // the token is for this server alone
  if (!options.ca_file.empty()) {
    config.set_ssl_context_callback(
        [file = options.ca_file.string()](auto& context) { context.load_verify_file(file); });
  }
  try {
    return {web::uri(without_brackets(options.url)), config};
  } catch (const std::exception&) {
    throw InputError(fmt::format("'{}' is not a URL such as http://127.0.0.1:7480", options.url));
  }
}

net::Response to_response(const rest::http_response& reply, const ReplyBuffer& buffer) {
  reply.content_ready().get();
  const std::vector<unsigned char>& bytes = buffer.collection();
  net::Response response = net::text_response(reply.headers().content_type(),
                                              {bytes.begin(), bytes.end()}, reply.status_code());
  for (const auto& [name, value] : reply.headers()) {
    response.headers.emplace_back(to_lower(name), value);
  }
  return response;
}

Json document_of(const net::Response& response, const std::string& url) {
  if (!response.content_type.ends_with("json")) {
    throw Error(fmt::format("{} answered {} {} without JSON: is that a bacos daemon?", url,
                            response.status, net::status_text(response.status)));
  }
  if (response.status == 401) {
    throw Refusal(url + " needs a valid token: set BACOS_TOKEN, or give --token-file or --config");
  }
  Json document = parse_json(*response.body, url);
  throw_if_failed(response.status, document.value("detail", ""));
  return document;
}

}  // namespace

struct Client::Session {
  rest::client::http_client client;
};

Client::Client(ClientOptions options) : options_(std::move(options)) {
  if (!std::ranges::all_of(options_.token, [](unsigned char c) { return std::isprint(c) != 0; })) {
    throw InputError("the token must be one line of printable ASCII");
  }
  if (!options_.ca_file.empty() && !std::filesystem::is_regular_file(options_.ca_file)) {
    throw InputError(fmt::format("{}: no such certificate file", options_.ca_file.string()));
  }
  session_ = std::make_unique<Session>(Session{open_client(options_)});
}

Client::~Client() = default;

net::Response Client::send(const std::string& method, const std::string& target,
                           const std::string& body, const net::Fields& headers) {
  rest::http_request request(method);
  request.set_request_uri(target);
  if (!options_.token.empty()) request.headers().add("Authorization", "Bearer " + options_.token);
  for (const auto& [name, value] : headers) request.headers().add(name, value);
  if (!body.empty()) {
    // As bytes: given a string, cpprestsdk casts between unrelated classes.
    request.headers().set_content_type("application/json");
    request.set_body(std::vector<unsigned char>(body.begin(), body.end()));
  }
  // Given no buffer, cpprestsdk closes its own in a task that can outlive a failed command.
  const ReplyBuffer buffer;
  request.set_response_stream(buffer.create_ostream());
  try {
    return to_response(session_->client.request(request).get(), buffer);
  } catch (const std::exception& error) {
    throw Error(
        fmt::format("no answer from the daemon at {} ({}); is it running? --url or "
                    "--config names another",
                    options_.url, error.what()));
  }
}

Json Client::get(const std::string& target) {
  return document_of(send("GET", target), options_.url);
}

std::string Client::get_text(const std::string& target) {
  const net::Response response = send("GET", target);
  if (response.status != 200) document_of(response, options_.url);  // throws the cause
  return *response.body;
}

Json Client::post(const std::string& target, const Json& body) {
  const net::Fields headers = {{"Idempotency-Key", random_hex(16)}};
  net::Response response;
  try {
    response = send("POST", target, dump_json(body), headers);
  } catch (const Error&) {
    response = send("POST", target, dump_json(body), headers);
  }
  return document_of(response, options_.url);
}

void throw_if_failed(int status, const std::string& detail) {
  if (status == 400 || status == 404 || status == 413) throw InputError(detail);
  if (status >= 300) throw Refusal(detail);
}

}  // namespace bacos::api
