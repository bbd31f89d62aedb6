// Bounds on what one line can claim, so that a stray one cannot exhaust memory or the sums.
#pragma once

namespace bacos::swift {

inline constexpr int kMaxHttpStatus = 599;
inline constexpr double kMaxRequestSeconds = 86400;
inline constexpr double kMaxRequestBytes = 1e15;

}  // namespace bacos::swift
