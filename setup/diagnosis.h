#pragma once

#include <string>

namespace bacos::setup {

struct Diagnosis {
  enum class Verdict { kOk, kWarning, kFailure };

  std::string check;
  Verdict verdict = Verdict::kOk;
  std::string detail;
  std::string fix;
};

}  // namespace bacos::setup
