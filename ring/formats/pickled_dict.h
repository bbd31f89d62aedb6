// From a pickle's values to JSON and tables. Internal to ring/.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/json_fwd.h"
#include "ring/formats/pickle_reader.h"
#include "ring/ring.h"

namespace bacos::ring {

// The dict at the root of a pickle, split into its table and everything else.
class PickledDict {
 public:
  // `bytes` must outlive this.
  explicit PickledDict(std::string_view bytes);

  // Those of the keys that are there. Tuples become lists, and keys text.
  Json to_json(std::initializer_list<const char*> keys);
  // These move the numbers out. None, or an absent key, gives nothing.
  std::optional<Row> take_row(const char* key);
  Table take_table(const char* key);

 private:
  std::optional<PickleValue> find(std::string_view key);
  Row take_numbers(const PickleValue& list, std::string_view key);
  Json convert(const PickleValue& value, int depth);
  Json convert_container(const PickleValue& value, int depth);
  std::string convert_text(const PickleValue& value);

  Pickle pickle_;
  std::size_t values_ = 0;
  std::size_t text_bytes_ = 0;
};

}  // namespace bacos::ring
