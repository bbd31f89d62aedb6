#include "tests/simulation/chaos.h"

namespace bacos::simulation {

double Chaos::uniform(double from, double to) {
  return from + (to - from) * static_cast<double>(random_() >> 11) * 0x1p-53;
}

bool Chaos::strikes(const char* fault, double chance) {
  if (chance == 0 || uniform(0, 1) >= chance) return false;
  ++counts[fault];
  return true;
}

void Chaos::maybe_crash() {
  if (++writes == crash_at_write || strikes("crash", rates.crash)) throw Crash();
}

void Chaos::at_write() {
  maybe_crash();
  if (strikes("freeze", rates.freeze)) freeze_caller();
}

bool Chaos::deliver(const std::function<void()>& request, double now_s) {
  if (strikes("late message", rates.late_message)) {
    late_messages_.emplace(now_s + uniform(1, 600), request);
    return false;
  }
  if (strikes("lost message", rates.lost_message)) return false;
  request();
  return !strikes("lost message", rates.lost_message);
}

void Chaos::deliver_late_messages(double now_s) {
  while (!late_messages_.empty() && late_messages_.begin()->first <= now_s) {
    late_messages_.extract(late_messages_.begin()).mapped()();
  }
}

}  // namespace bacos::simulation
