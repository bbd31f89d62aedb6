// A route together with its description, from which the OpenAPI document's paths are written.
#pragma once

#include <string>
#include <vector>

#include "base/json_fwd.h"
#include "daemon/loop/service.h"
#include "net/router.h"

namespace bacos::api {

struct Endpoint {
  std::string name;  // the operationId
  std::string summary;
  net::Route route;
  // Names in openapi.json's components. Without a reply schema the reply is plain text.
  std::string reply_schema;
  std::vector<std::string> parameters = {};
  std::string body_schema = {};
};

// The handlers refer to `service`.
std::vector<Endpoint> read_endpoints(const daemon::Service& service);
std::vector<Endpoint> advice_endpoints(const daemon::Service& service);
std::vector<Endpoint> command_endpoints(daemon::Service& service);

Json openapi_document(const std::vector<Endpoint>& endpoints);
// The keys that a request body of this schema may hold.
std::vector<std::string> schema_keys(const std::string& schema);

// Throws InputError unless the body is an object with only such keys.
Json parse_body(const net::Request& request, const std::string& schema);
// The {id} of the path. Throws HttpError 404 if it is not a number.
std::int64_t path_id(const net::Request& request);
// Throws InputError if the parameter is there but not a number in the range.
std::optional<double> query_number(const net::Request& request, const std::string& name, double min,
                                   double max);

}  // namespace bacos::api
