#include "base/invariant.h"

#include <cstdio>
#include <cstdlib>

namespace bacos {

void fail_invariant(const char* rule, const char* file, int line) {
  std::fprintf(stderr, "bacos stops, because of a fault in its own code: %s (%s:%d)\n", rule, file,
               line);
  std::abort();
}

}  // namespace bacos
