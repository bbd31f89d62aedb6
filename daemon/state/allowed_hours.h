// The times of day, in UTC, at which a step may start.
#pragma once

#include <string_view>
#include <vector>

namespace bacos::daemon {

class AllowedHours {
 public:
  // Reads "22:00-06:00". Throws InputError. Until the first call, every time is allowed.
  void allow(std::string_view span);

  bool contains(double unix_seconds) const;
  // Of the day, 0 to 1.
  double share() const;

 private:
  std::vector<bool> minutes_;  // by minute of the day
};

}  // namespace bacos::daemon
