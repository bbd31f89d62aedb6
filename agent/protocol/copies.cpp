#include "agent/protocol/copies.h"

#include "base/error.h"
#include "base/json.h"

namespace bacos::agent {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(CopyRun, id, ring, ring_md5, erasure_coded, disk, partitions,
                                   share)

void to_json(Json& document, const CopyOrders& orders) {
  document = {{"runs", orders.runs},
              {"receiving_disks", orders.receiving_disks},
              {"lease_seconds", orders.lease_seconds}};
}

void from_json(const Json& document, CopyOrders& orders) try {
  document.at("runs").get_to(orders.runs);
  orders.receiving_disks = document.value("receiving_disks", std::set<std::string>());
  document.at("lease_seconds").get_to(orders.lease_seconds);
} catch (const Json::exception& error) {
  throw InputError(std::string("the orders for copies: ") + error.what());
}

void to_json(Json& document, const CopyReport& report) {
  document = {{"id", report.id},
              {"ended", report.ended},
              {"worked_seconds", report.worked_seconds},
              {"error", report.error}};
}

void from_json(const Json& document, CopyReport& report) {
  document.at("id").get_to(report.id);
  document.at("ended").get_to(report.ended);
  document.at("worked_seconds").get_to(report.worked_seconds);
  document.at("error").get_to(report.error);
}

}  // namespace bacos::agent
