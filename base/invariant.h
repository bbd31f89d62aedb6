// Assertions that guard users' data. They are on in every build.
#pragma once

namespace bacos {

// Writes the place and the rule to standard error, and aborts. It is no exception, since a process
// that has been wrong about its own state must not go on to publish anything.
[[noreturn]] void fail_invariant(const char* rule, const char* file, int line);

// `rule` says, as a sentence, what must be true.
inline void invariant(bool holds, const char* rule, const char* file = __builtin_FILE(),
                      int line = __builtin_LINE()) {
  if (!holds) fail_invariant(rule, file, line);
}

}  // namespace bacos
