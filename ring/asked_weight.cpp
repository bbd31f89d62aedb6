#include "ring/asked_weight.h"

#include "base/json.h"
#include "ring/check.h"

namespace bacos::ring {
namespace {

constexpr const char* kWeightNote = "bacos_weight";
constexpr int kWeightNoteVersion = 1;

Json weight_note(double asked, double given) {
  return {{"version", kWeightNoteVersion}, {"asked", asked}, {"given", given}};
}

}  // namespace

double asked_weight(const Device& device) {
  const auto text = device.extras.find(kWeightNote);
  if (text == device.extras.end()) return device.weight;
  const Json note = parse_json(text->second, kWeightNote);
  if (!note.contains("asked") || !note.at("asked").is_number()) return device.weight;
  const double asked = note.at("asked");
  const bool holds = is_valid_weight(asked) && note == weight_note(asked, device.weight);
  return holds ? asked : device.weight;
}

void stand_for_weight(Device& device, double asked) {
  if (asked == 0 || device.weight == 0) device.weight = asked;
  if (asked == device.weight) {
    device.extras.erase(kWeightNote);
  } else {
    device.extras[kWeightNote] = dump_json(weight_note(asked, device.weight));
  }
}

}  // namespace bacos::ring
