// Bounds on what one line can claim, so that a stray one cannot exhaust memory or the sums.
#pragma once

#include "base/units.h"

namespace bacos::swift {

inline constexpr int kMaxHttpStatus = 599;
inline constexpr double kMaxRequestSeconds = kDaySeconds;
inline constexpr double kMaxRequestBytes = 1e15;

}  // namespace bacos::swift
