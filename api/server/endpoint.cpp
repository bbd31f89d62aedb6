#include "api/server/endpoint.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "api/documents/advice_documents.h"
#include "api/pages/assets.h"
#include "base/json.h"
#include "base/text.h"
#include "base/version.h"

namespace bacos::api {
namespace {

Json component(std::string_view kind, std::string_view name) {
  return {{"$ref", fmt::format("#/components/{}/{}", kind, name)}};
}

Json json_content(const std::string& schema) {
  return {{"application/json", {{"schema", component("schemas", schema)}}}};
}

Json openapi_operation(const Endpoint& endpoint) {
  const Json content = endpoint.reply_schema.empty()
                           ? Json{{"text/plain", {{"schema", {{"type", "string"}}}}}}
                           : json_content(endpoint.reply_schema);
  Json operation = {{"operationId", endpoint.name}, {"summary", endpoint.summary}};
  operation["responses"] = {{"200", {{"description", "Success"}, {"content", content}}},
                            {"default", component("responses", "Problem")}};
  if (endpoint.route.role == net::Role::kAnyone) {
    operation["security"] = Json::array();
  } else {
    operation["description"] =
        fmt::format("Needs the {} role.", net::role_name(endpoint.route.role));
  }
  if (endpoint.route.pattern.find("{id}") != std::string::npos) {
    operation["parameters"].push_back(component("parameters", "id"));
  }
  for (const std::string& name : endpoint.parameters) {
    operation["parameters"].push_back(component("parameters", name));
  }
  if (endpoint.body_schema.empty()) return operation;
  operation["requestBody"] = {{"content", json_content(endpoint.body_schema)}};
  if (endpoint.reply_schema == "Job") {
    operation["parameters"].push_back(component("parameters", "Idempotency-Key"));
    operation["responses"]["202"] = component("responses", "Accepted");
  }
  return operation;
}

// Each openapi_*.json holds further components. It may also add properties to another's schema.
Json openapi_source() {
  Json source = Json::parse(assets().at("openapi.json"));
  for (const auto& [name, text] : assets()) {
    if (name.starts_with("openapi_")) source["components"].merge_patch(Json::parse(text));
  }
  for (const WriteTimeFigure& figure : write_time_figures()) {
    source["components"]["parameters"][figure.name] = {
        {"name", figure.name},
        {"in", "query"},
        {"schema", {{"type", "number"}, {"minimum", figure.least}, {"maximum", figure.most}}},
        {"description", figure.help}};
  }
  return source;
}

std::vector<std::string> property_names(const Json& schema) {
  std::vector<std::string> names;
  for (const auto& property : schema.at("properties").items()) names.push_back(property.key());
  return names;
}

}  // namespace

Json openapi_document(const std::vector<Endpoint>& endpoints) {
  Json document = openapi_source();
  document["info"]["version"] = version();
  // A reply always holds all of its keys; only requests are closed, and list their own.
  for (Json& schema : document["components"]["schemas"]) {
    if (schema.contains("properties") && !schema.contains("additionalProperties")) {
      schema["required"] = property_names(schema);
    }
  }
  for (const Endpoint& endpoint : endpoints) {
    document["paths"][endpoint.route.pattern][to_lower(endpoint.route.method)] =
        openapi_operation(endpoint);
  }
  return document;
}

std::vector<std::string> schema_keys(const std::string& schema) {
  static const Json kSchemas = openapi_source().at("components").at("schemas");
  return property_names(kSchemas.at(schema));
}

// A mistyped key must not pass for an absent one: "alpah" would move data at the default pace.
Json parse_body(const net::Request& request, const std::string& schema) {
  Json body = net::parse_json_body(request);
  const std::vector<std::string> known = schema_keys(schema);
  for (const auto& entry : body.items()) {
    if (std::ranges::find(known, entry.key()) != known.end()) continue;
    const std::string key = entry.key().substr(0, 64);
    throw InputError(
        fmt::format(R"(unknown key "{}"; the nearest is "{}")", key, nearest_name(key, known)));
  }
  return body;
}

std::int64_t path_id(const net::Request& request) {
  const std::string& text = request.params.at("id");
  std::int64_t id = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), id);
  if (error != std::errc() || end != text.data() + text.size() || id <= 0) {
    throw net::HttpError(404, fmt::format("\"{}\" is not an id", text));
  }
  return id;
}

std::optional<double> query_number(const net::Request& request, const std::string& name, double min,
                                   double max) {
  const std::optional<std::string> text = request.query_value(name);
  if (!text) return std::nullopt;
  const std::optional<double> value = parse_number(*text);
  if (!value || *value < min || *value > max) {
    throw InputError(fmt::format("{} must be a number from {} to {}", name, min, max));
  }
  return value;
}

}  // namespace bacos::api
