#include "classifier/classes.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "base/error.h"
#include "base/text.h"

namespace bacos::classifier {
namespace {

constexpr double kLeastClassGap = 1.5;
constexpr std::size_t kMaxFoundClasses = 5;

struct IopsGap {
  double ratio = 0;
  double middle = 0;
};

double two_significant_digits(double value) {
  const double unit = std::pow(10, std::floor(std::log10(value)) - 1);
  return unit < 1 ? std::round(value / unit) / std::round(1 / unit)
                  : std::round(value / unit) * unit;
}

std::vector<std::string> found_class_names(std::size_t count) {
  switch (count) {
    case 1:
      return {"standard"};
    case 2:
      return {"slow", "fast"};
    case 3:
      return {"slow", "medium", "fast"};
    case 4:
      return {"slow", "medium", "fast", "faster"};
    default:
      return {"slower", "slow", "medium", "fast", "faster"};
  }
}

}  // namespace

DeviceClass parse_class(std::string_view text) {
  const std::size_t sign = text.rfind('=');
  const std::string_view name = trim(text.substr(0, sign));
  const std::optional<double> min_iops =
      sign == std::string_view::npos ? std::nullopt : parse_number(trim(text.substr(sign + 1)));
  if (name.empty() || !min_iops || *min_iops < 0) {
    throw InputError(fmt::format("\"{}\" is no class: write NAME=MIN_IOPS, as in ssd=1000", text));
  }
  return {std::string(name), *min_iops};
}

std::vector<DeviceClass> sorted_classes(std::vector<DeviceClass> classes) {
  std::ranges::stable_sort(classes, {}, &DeviceClass::min_iops);
  std::set<std::string> names;
  for (const DeviceClass& one : classes) {
    if (!names.insert(one.name).second) {
      throw InputError(fmt::format("the class {} is given twice", one.name));
    }
  }
  const auto tie = std::ranges::adjacent_find(classes, {}, &DeviceClass::min_iops);
  if (tie != classes.end()) {
    throw InputError(fmt::format("the classes {} and {} both start at {} IOPS", tie->name,
                                 std::next(tie)->name, tie->min_iops));
  }
  return classes;
}

std::vector<DeviceClass> classes_from_gaps(std::vector<double> iops) {
  std::erase_if(iops, [](double figure) { return !(figure > 0); });
  std::ranges::sort(iops);
  std::vector<IopsGap> gaps;
  for (std::size_t above = 1; above < iops.size(); ++above) {
    const double ratio = iops[above] / iops[above - 1];
    if (ratio >= kLeastClassGap) gaps.push_back({ratio, std::sqrt(iops[above] * iops[above - 1])});
  }
  std::ranges::stable_sort(gaps, std::greater<>(), &IopsGap::ratio);
  gaps.resize(std::min(gaps.size(), kMaxFoundClasses - 1));
  std::ranges::sort(gaps, {}, &IopsGap::middle);

  const std::vector<std::string> names = found_class_names(gaps.size() + 1);
  std::vector<DeviceClass> classes = {{names.front(), 0}};
  for (const IopsGap& gap : gaps) {
    classes.push_back({names[classes.size()], two_significant_digits(gap.middle)});
  }
  return classes;
}

std::optional<std::string> class_of(const std::vector<DeviceClass>& classes, double iops) {
  const DeviceClass* best = nullptr;
  for (const DeviceClass& one : classes) {
    if (iops > one.min_iops && (best == nullptr || one.min_iops > best->min_iops)) best = &one;
  }
  return best == nullptr ? std::nullopt : std::optional(best->name);
}

}  // namespace bacos::classifier
