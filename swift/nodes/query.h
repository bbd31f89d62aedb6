// What recon queries and probes share: a batch of requests in, one Answer each out.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "base/error.h"
#include "net/http_client.h"
#include "swift/nodes/server.h"

namespace bacos::swift {

// Throws Error unless the reply is a success.
inline const std::string& successful_body(const net::HttpReply& reply) {
  if (!reply.ok()) throw Error(reply.failure());
  return reply.body;
}

// `read` turns a reply into a Value, or throws an Error, which becomes the answer's.
template <typename Value, typename Read>
std::vector<Answer<Value>> query(net::HttpClient& client,
                                 std::span<const net::HttpRequest> requests, Read read) {
  const std::vector<net::HttpReply> replies = client.fetch_all(requests);
  std::vector<Answer<Value>> answers(replies.size());
  for (std::size_t index = 0; index < replies.size(); ++index) {
    answers[index].status = replies[index].status;
    try {
      answers[index].value = read(replies[index]);
    } catch (const Error& error) {
      answers[index].error = requests[index].url + ": " + error.what();
    }
  }
  return answers;
}

}  // namespace bacos::swift
