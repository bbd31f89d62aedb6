// libFuzzer target for the parsers of text. The first byte picks the parser, which must return or
// throw InputError.
#include <cstdint>
#include <string_view>

#include "base/csv.h"
#include "base/error.h"
#include "classifier/fio_report.h"
#include "swift/proxy_log.h"
#include "swift/statsd.h"
#include "swift/swift_conf.h"

namespace bacos {
namespace {

void fuzz_csv(std::string_view bytes) {
  const CsvTable table(bytes, "", {"iops"});
  for (std::size_t row = 0; row < table.row_count(); ++row) {
    table.share(row, table.column("iops"), 100);
  }
}

// The first line is the template.
void fuzz_proxy_log(std::string_view text) {
  const std::size_t end = std::min(text.find('\n'), text.size());
  const swift::ProxyLogParser parser(text.substr(0, end));
  if (const auto request = parser.parse(text.substr(std::min(end + 1, text.size())))) {
    swift::object_name_of(request->path);
  }
}

void fuzz_statsd(std::string_view datagram) {
  swift::StatsdTally tally;
  tally.add_datagram(datagram);
  tally.drain();
}

}  // namespace
}  // namespace bacos

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  if (size == 0) return 0;
  const std::string_view input(reinterpret_cast<const char*>(data) + 1, size - 1);
  try {
    if (data[0] == 'c') bacos::fuzz_csv(input);
    if (data[0] == 'l') bacos::fuzz_proxy_log(input);
    if (data[0] == 's') bacos::fuzz_statsd(input);
    if (data[0] == 'i') bacos::swift::parse_swift_conf(input, "");
    if (data[0] == 'f') bacos::classifier::parse_fio_report(input, "");
  } catch (const bacos::InputError&) {
    return 0;
  }
  return 0;
}
