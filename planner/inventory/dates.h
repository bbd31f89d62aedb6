// A table's dates, as spreadsheets and monitoring systems export them.
#pragma once

#include <vector>

#include "base/csv.h"

namespace bacos::planner {

// Days since 1970, by row. Whether 01/02/2026 begins with the day or the month is settled by the
// column's other dates. Throws InputError where it is not, and for what is no date.
std::vector<double> days_in_column(const CsvTable& table, CsvTable::Column column);

}  // namespace bacos::planner
