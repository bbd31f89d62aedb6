#include "classifier/measurement.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <map>

#include "base/error.h"
#include "base/json.h"
#include "base/text.h"

namespace bacos::classifier {
namespace {

constexpr int kMeasurementFormat = 1;
constexpr double kTwinFactor = 3;

constexpr std::array<std::string_view, 4> kSourceNames = {"fio", "saved_fio", "vendor", "traffic"};
constexpr std::array<std::string_view, 5> kDoubtNames = {"interrupted", "io_error", "page_cache",
                                                         "not_comparable", "unlike_its_twins"};

// Absent from what an earlier release wrote, and from saved reports.
constexpr std::array<std::pair<const char*, std::optional<double> Measurement::*>, 3>
    kOptionalFigures = {{{"read_bytes_per_second", &Measurement::read_bytes_per_second},
                         {"write_bytes_per_second", &Measurement::write_bytes_per_second},
                         {"synced_write_iops", &Measurement::synced_write_iops}}};

template <typename Enum, std::size_t Count>
Enum measurement_enum(const std::array<std::string_view, Count>& names, const Json& name) {
  const auto found = std::ranges::find(names, name.get<std::string>());
  if (found == names.end()) throw InputError("a measurement holds the unknown " + dump_json(name));
  return static_cast<Enum>(found - names.begin());
}

void flag_outliers(std::vector<Measurement*>& twins) {
  std::ranges::sort(twins, {}, &Measurement::iops);
  // With an even count either middle figure may be the true one.
  const double low = twins[(twins.size() - 1) / 2]->iops();
  const double high = twins[twins.size() / 2]->iops();
  for (Measurement* twin : twins) {
    const bool too_fast = twin->iops() >= low * kTwinFactor;
    if (!too_fast && twin->iops() * kTwinFactor > high) continue;
    twin->flags.push_back(
        {Doubt::kUnlikeItsTwins, fmt::format("it does {:.0f} IOPS, and an identical disk {:.0f}",
                                             twin->iops(), too_fast ? low : high)});
  }
}

}  // namespace

double Measurement::iops() const {
  if (read_iops > 0.0 && write_iops > 0.0) return 2 / (1 / *read_iops + 1 / *write_iops);
  return mixed_iops.value_or(read_iops.value_or(write_iops.value_or(0)));
}

Measurement vendor_figure(double iops) {
  if (!(iops > 0 && iops <= kMaxIops)) {
    throw InputError(fmt::format(
        "a vendor's figure must be above 0 and at most {:.0f} IOPS, not {}", kMaxIops, iops));
  }
  return {.read_iops = iops, .write_iops = iops, .source = Source::kVendor};
}

std::string_view source_name(Source source) {
  return kSourceNames.at(static_cast<std::size_t>(source));
}

std::string_view doubt_name(Doubt doubt) {
  return kDoubtNames.at(static_cast<std::size_t>(doubt));
}

std::string describe_flags(const Measurement& measurement) {
  std::vector<std::string> details;
  details.reserve(measurement.flags.size());
  for (const Flag& flag : measurement.flags) details.push_back(flag.detail);
  return join(details, "; ");
}

void flag_unlike_twins(std::vector<Measurement>& measurements) {
  std::map<std::string, std::vector<Measurement*>> by_model;
  for (Measurement& measurement : measurements) {
    std::erase_if(measurement.flags,
                  [](const Flag& flag) { return flag.doubt == Doubt::kUnlikeItsTwins; });
    if (!measurement.model.empty() && measurement.believable()) {
      by_model[measurement.model].push_back(&measurement);
    }
  }
  for (auto& [model, twins] : by_model) flag_outliers(twins);
}

void to_json(Json& document, const Measurement& measurement) {
  Json flags = Json::array();
  for (const Flag& flag : measurement.flags) {
    flags.push_back({{"doubt", doubt_name(flag.doubt)}, {"detail", flag.detail}});
  }
  document = {{"version", kMeasurementFormat},        {"iops", measurement.iops()},
              {"read_iops", measurement.read_iops},   {"write_iops", measurement.write_iops},
              {"mixed_iops", measurement.mixed_iops}, {"source", source_name(measurement.source)},
              {"model", measurement.model},           {"flags", flags}};
  for (const auto& [key, figure] : kOptionalFigures) {
    if (measurement.*figure) document[key] = measurement.*figure;
  }
}

void from_json(const Json& document, Measurement& measurement) try {
  if (document.at("version") != kMeasurementFormat) {
    throw InputError("a measurement was written by a newer bacos");
  }
  measurement = {.read_iops = document.at("read_iops").get<std::optional<double>>(),
                 .write_iops = document.at("write_iops").get<std::optional<double>>(),
                 .mixed_iops = document.at("mixed_iops").get<std::optional<double>>(),
                 .source = measurement_enum<Source>(kSourceNames, document.at("source")),
                 .model = document.at("model").get<std::string>()};
  for (const auto& [key, figure] : kOptionalFigures) {
    if (document.contains(key)) document[key].get_to(measurement.*figure);
  }
  for (const Json& flag : document.at("flags")) {
    measurement.flags.push_back({measurement_enum<Doubt>(kDoubtNames, flag.at("doubt")),
                                 flag.at("detail").get<std::string>()});
  }
} catch (const Json::exception& error) {
  throw InputError(fmt::format("not a measurement: {}", error.what()));
}

}  // namespace bacos::classifier
