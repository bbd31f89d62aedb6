#include "swift/telemetry/proxy_log_time.h"

#include <chrono>
#include <ctime>

#include "base/scan.h"
#include "base/units.h"

namespace bacos::swift {
namespace {

constexpr double kLatestLogTime = 4e9;  // in the year 2096

// `clock` is "HH?MM?SS".
std::optional<double> unix_time_of(std::string_view year_text, std::optional<int> month,
                                   std::string_view day_text, std::string_view clock) {
  const auto year = number_up_to(year_text, 2095);
  const auto day = number_up_to(day_text, 31);
  const auto hour = number_up_to(clock.substr(0, 2), 23);
  const auto minute = number_up_to(clock.substr(3, 2), 59);
  const auto second = number_up_to(clock.substr(6, 2), 60);
  if (!year || *year < 1970 || !month || !day || !hour || !minute || !second) return std::nullopt;
  const auto date = std::chrono::year(*year) / *month / *day;
  if (!date.ok()) return std::nullopt;
  const auto days = std::chrono::sys_days(date).time_since_epoch().count();
  return static_cast<double>(days) * kDaySeconds + *hour * 3600 + *minute * 60 + *second;
}

std::optional<int> month_number(std::string_view name) {
  const std::size_t at = std::string_view("JanFebMarAprMayJunJulAugSepOctNovDec").find(name);
  if (at == std::string_view::npos || at % 3 != 0) return std::nullopt;
  return static_cast<int>(at / 3) + 1;
}

}  // namespace

std::optional<double> parse_log_time(std::string_view text) {
  if (text.size() == 20 && text[2] == '/') {
    return unix_time_of(text.substr(7, 4), month_number(text.substr(3, 3)), text.substr(0, 2),
                        text.substr(12));
  }
  if (text.size() == 19 && text[10] == 'T') {
    return unix_time_of(text.substr(0, 4), number_up_to(text.substr(5, 2), 12), text.substr(8, 2),
                        text.substr(11));
  }
  if (text.size() > 20 && text[3] == '%') {
    return parse_time_as(percent_decoded(text), "%a %b %d %H:%M:%S %Y");
  }
  return number_up_to(text, kLatestLogTime);
}

std::optional<double> parse_time_as(const std::string& text, const std::string& format) {
  std::tm parts{};
  const char* end = ::strptime(text.c_str(), format.c_str(), &parts);
  if (end == nullptr || *end != '\0') return std::nullopt;
  const auto seconds = static_cast<double>(::timegm(&parts));
  return seconds >= 0 && seconds <= kLatestLogTime ? std::optional(seconds) : std::nullopt;
}

std::string percent_decoded(std::string_view text) {
  std::string decoded;
  decoded.reserve(text.size());
  for (std::size_t at = 0; at < text.size(); ++at) {
    unsigned char byte = 0;
    const char* digits = text.data() + at + 1;
    if (text[at] == '%' && at + 2 < text.size() &&
        std::from_chars(digits, digits + 2, byte, 16).ptr == digits + 2) {
      decoded += static_cast<char>(byte);
      at += 2;
    } else {
      decoded += text[at];
    }
  }
  return decoded;
}

}  // namespace bacos::swift
