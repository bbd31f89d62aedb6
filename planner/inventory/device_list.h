// The operator's list of disks, D.csv, and their classes.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "base/csv.h"
#include "classifier/classes.h"
#include "planner/matrix/matrix.h"
#include "planner/rules/inputs.h"
#include "ring/ring.h"

namespace bacos::planner {

struct DeviceList {
  Disks disks;
  std::vector<std::string> warnings;
};

// Matches rows to the ring's devices. Throws InputError for a bad or ambiguous row, and for a
// device with weight or replicas that has none. Rows of other rings' devices only warn.
DeviceList parse_device_list(std::string_view bytes, const std::string& source,
                             const ring::Ring& ring);

// A cell that may be absent or empty, and otherwise holds a positive number. Throws InputError.
std::optional<double> figure_in_row(const CsvTable& table, std::size_t row,
                                    std::string_view heading, bool may_be_zero = false);
// The columns that describe a disk, in a device list or a catalogue.
std::vector<ColumnSpec> with_disk_columns(std::vector<ColumnSpec> columns);
Disk disk_in_row(const CsvTable& table, std::size_t row);

// Names every disk's class by the thresholds. Throws InputError for a disk that exceeds none.
void assign_classes(Disks& disks, const std::vector<classifier::DeviceClass>& classes);

// Names the classes that are still unnamed, from the gaps between the disks' speeds.
void assign_classes_from_gaps(Disks& disks);

// The same with the matrix's names, whose faster classes have the larger weights. Throws InputError
// if the disks do not fall into its classes.
void assign_classes_of_matrix(Disks& disks, const Matrix& matrix);

}  // namespace bacos::planner
