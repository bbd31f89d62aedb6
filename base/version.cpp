#include "base/version.h"

namespace bacos {

std::string_view version() {
  return BACOS_VERSION;
}

}  // namespace bacos
