#include "base/units.h"

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>

#include "base/text.h"

namespace bacos {
namespace {

struct CurrencySign {
  std::string_view sign;
  std::string_view codes;  // that it may stand for
};
constexpr auto kCurrencySigns = std::to_array<CurrencySign>({{"$", "USD CAD AUD NZD SGD HKD MXN"},
                                                             {"US$", "USD"},
                                                             {"R$", "BRL"},
                                                             {"€", "EUR"},
                                                             {"£", "GBP"},
                                                             {"¥", "JPY CNY"},
                                                             {"₹", "INR"},
                                                             {"₩", "KRW"},
                                                             {"₽", "RUB"},
                                                             {"zł", "PLN"},
                                                             {"kr", "SEK NOK DKK"},
                                                             {"Fr.", "CHF"},
                                                             {"Kč", "CZK"}});

bool lists_word(std::string_view list, std::string_view word) {
  return std::ranges::count(split(list, ' '), word) > 0;
}

std::optional<double> bytes_in(std::string_view unit) {
  if (unit == "b" || unit == "bytes") return 1;
  const std::size_t prefix = std::string_view("kmgtp").find(unit.front());
  if (prefix == std::string_view::npos) return std::nullopt;
  unit.remove_prefix(1);
  const auto power = static_cast<double>(prefix + 1);
  if (unit == "b" || unit == "o") return std::pow(1000, power);  // French has octets
  if (unit.empty() || unit == "i" || unit == "ib") return std::pow(1024, power);
  return std::nullopt;
}

std::optional<double> seconds_in(std::string_view unit) {
  constexpr auto kTimes =
      std::to_array<std::pair<std::string_view, double>>({{"us µs", 1e-6},
                                                          {"ms msec millis", 1e-3},
                                                          {"s sec second seconds", 1},
                                                          {"min minute minutes", 60},
                                                          {"h hr hrs hour hours", 3600},
                                                          {"d day days", kDaySeconds},
                                                          {"y year years", 8765.81 * 3600}});
  for (const auto& [names, seconds] : kTimes) {
    if (lists_word(names, unit)) return seconds;
  }
  return std::nullopt;
}

void replace_all(std::string& text, std::string_view old_text, std::string_view new_text) {
  for (std::size_t at = 0; (at = text.find(old_text, at)) != std::string::npos;
       at += new_text.size()) {
    text.replace(at, old_text.size(), new_text);
  }
}

// Whether `mark` splits the digits as a thousands separator would: 1,234 or 12,345,678.
bool groups_thousands(std::string_view digits, char mark) {
  if (digits.starts_with('-')) digits.remove_prefix(1);
  const std::vector<std::string_view> groups = split(digits, mark);
  if (groups.size() < 2 || groups[0].empty() || groups[0].size() > 3 || groups[0][0] == '0') {
    return false;
  }
  return digits.find_first_not_of(std::string("0123456789") + mark) == std::string_view::npos &&
         std::all_of(groups.begin() + 1, groups.end(), [](auto one) { return one.size() == 3; });
}

// The text in C notation, if it is a number with that decimal mark.
std::optional<double> read_with_mark(std::string_view cell, char decimal_mark) {
  std::string text(cell);
  for (const std::string_view space : {"\u00A0", "\u202F", "\u2009", "\u2019", "'"}) {
    replace_all(text, space, " ");
  }
  const std::string whole = text.substr(0, text.find(decimal_mark));
  for (const char mark : {' ', decimal_mark == '.' ? ',' : '.'}) {
    if (!groups_thousands(whole, mark)) continue;
    std::string digits = whole;
    std::erase(digits, mark);
    text.replace(0, whole.size(), digits);
  }
  if (decimal_mark == ',') {
    if (text.find('.') != std::string::npos) return std::nullopt;
    std::ranges::replace(text, ',', '.');
  }
  return parse_number(text);
}

}  // namespace

std::optional<Unit> unit_named(std::string_view name) {
  if (name.empty()) return std::nullopt;
  const std::string lower = to_lower(name);
  if (lists_word("% percent pct", lower)) return Unit{Dimension::kPercent};
  if (const auto bytes = bytes_in(lower)) return Unit{Dimension::kBytes, *bytes};
  if (const auto seconds = seconds_in(lower)) return Unit{Dimension::kSeconds, *seconds};
  for (const auto& [sign, codes] : kCurrencySigns) {
    if (to_lower(sign) == lower) return Unit{Dimension::kMoney, 1, std::string(sign)};
    for (const std::string_view code : split(codes, ' ')) {
      if (to_lower(code) == lower) return Unit{Dimension::kMoney, 1, std::string(code)};
    }
  }
  return std::nullopt;
}

bool same_currency(std::string_view one, std::string_view other) {
  const auto codes_of = [](std::string_view currency) {
    const auto* known = std::ranges::find(kCurrencySigns, currency, &CurrencySign::sign);
    return known == kCurrencySigns.end() ? currency : known->codes;
  };
  return one.empty() || other.empty() ||
         std::ranges::any_of(split(codes_of(one), ' '), [&](std::string_view code) {
           return lists_word(codes_of(other), code);
         });
}

WrittenQuantity split_unit(std::string_view cell) {
  const std::size_t last = cell.find_last_of("0123456789");
  if (last == std::string_view::npos) {
    return unit_named(cell) ? WrittenQuantity{"", cell} : WrittenQuantity{cell, ""};
  }
  const std::string_view before = cell.substr(0, cell.find_first_of("+-0123456789"));
  const std::optional<Unit> leading = unit_named(trim(before));
  if (leading && leading->dimension == Dimension::kMoney) {
    return {trim(cell.substr(before.size())), trim(before)};
  }
  if (cell.substr(last + 1) == ".") return {cell, ""};
  return {cell.substr(0, last + 1), trim(cell.substr(last + 1))};
}

Readings readings_of(std::string_view digits) {
  constexpr std::size_t kLongestNumber = 400;
  if (digits.size() > kLongestNumber) return {};
  if (digits.find_first_not_of("0123456789") == std::string_view::npos) {
    return {parse_number(digits), parse_number(digits)};
  }
  return {read_with_mark(digits, '.'), read_with_mark(digits, ',')};
}

std::vector<std::string> heading_words(std::string_view heading) {
  std::string text = " ";
  for (std::size_t at = 0; at < heading.size(); ++at) {
    const auto letter = static_cast<unsigned char>(heading[at]);
    // A capital begins a word, but for the last one of "GiB".
    if (at > 0 && std::isupper(letter) != 0 && letter != 'B' &&
        std::islower(static_cast<unsigned char>(heading[at - 1])) != 0) {
      text += ' ';
    }
    if (letter == '%') text += " percent";
    const bool in_word = std::isalnum(letter) != 0 || letter == '$' || letter >= 0x80;
    text += in_word ? static_cast<char>(letter) : ' ';
  }
  text = to_lower(text) + " ";
  replace_all(text, "\u00A0", " ");
  std::vector<std::string> words;
  for (const std::string_view word : split(text, ' ')) {
    if (word.empty() || word == "per" || word == "in") continue;
    words.emplace_back(word == "second" || word == "sec" ? "s" : word);
  }
  return words;
}

}  // namespace bacos
