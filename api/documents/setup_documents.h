// The results of `bacos init`, `doctor` and `classify`. Pure functions.
#pragma once

#include <vector>

#include "base/json_fwd.h"
#include "classifier/classification.h"
#include "setup/diagnosis.h"
#include "setup/init.h"

namespace bacos::api {

Json init_document(const setup::InitResult& result);
Json doctor_document(const std::vector<setup::Diagnosis>& diagnoses);
Json classification_document(const classifier::Classification& classification);

}  // namespace bacos::api
