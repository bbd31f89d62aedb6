// Swift's log_msg_template, compiled so that it takes a line apart again.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace bacos::swift {

enum class LogField : std::uint8_t {
  kIgnored,
  kMethod,
  kPath,
  kAnonymisedPath,
  kAccount,
  kContainer,
  kObject,
  kAnonymisedObject,
  kStatus,
  kWireStatus,
  kBytesReceived,
  kBytesSent,
  kDuration,
  kSource,
  kPolicy,
  kStartTime,
  kEndTime,
  kRoughStartTime,  // to the second
  kRoughEndTime,
  kStartFraction,  // the digits after the point
  kEndFraction,
  kFirstTimePart,  // this and the following ones: such as {end_time.Y}
  kCount = kFirstTimePart + 8
};

// The fields of one line, as written.
class LogValues {
 public:
  std::string_view& operator[](LogField field) { return text_.at(static_cast<std::size_t>(field)); }
  std::string_view operator[](LogField field) const {
    return text_.at(static_cast<std::size_t>(field));
  }
  // Swift writes "-" for empty and for zero.
  bool blank(LogField field) const { return (*this)[field].empty() || (*this)[field] == "-"; }

 private:
  std::array<std::string_view, static_cast<std::size_t>(LogField::kCount)> text_;
};

// Immutable, so threads may share one.
class LogTemplate {
 public:
  static constexpr std::size_t kMaxWords = 64;

  // Throws InputError for a malformed one.
  explicit LogTemplate(std::string_view text);

  std::size_t word_count() const { return words_.size(); }
  bool has(LogField field) const { return (fields_ >> static_cast<unsigned>(field) & 1U) != 0; }
  bool has_start() const;
  bool has_end() const;

  // `words` are word_count() pieces of a line between spaces, which Swift encodes in its values.
  bool match(const std::string_view* words, LogValues& values) const;

  // Unix times; none if the template lacks one, or the line garbles it.
  std::optional<double> start_s(const LogValues& values) const;
  std::optional<double> end_s(const LogValues& values) const;

 private:
  // A field, and the literal text that follows it.
  struct Piece {
    LogField field = LogField::kIgnored;
    std::string suffix = {};
    bool is_dressed = false;  // padded or quoted by a format, such as {method:<6}
  };
  struct Word {
    std::string prefix;
    std::vector<Piece> pieces;
  };

  void compile(std::string_view text);
  LogField field_named(std::string_view name);
  bool match_pieces(const Word& word, std::size_t first, std::string_view text, LogValues& values,
                    int& tries_left) const;
  bool fits(LogField field, std::string_view value) const;
  bool spells_time_of(std::string_view clock) const;
  std::optional<double> time_from_parts(const LogValues& values) const;

  std::vector<Word> words_;
  std::vector<std::size_t> telling_words_;  // those with a literal or a field that matters
  std::uint32_t fields_ = 0;                // a bit for each field in the template
  std::string spelt_clock_;                 // "start_time" or "end_time", if one is given in parts
  std::string directives_;                  // strftime's letter for each of those parts
};

}  // namespace bacos::swift
