#include "base/csv.h"

#include "tests/base/throws.h"

namespace bacos {
namespace {

CsvTable disk_table(const std::string& text) {
  return {text, "d.csv", {"name", "capacity_gb"}};
}

double first_capacity(const std::string& text) {
  const CsvTable table = disk_table(text);
  return table.number(0, table.column("capacity_gb"));
}

TEST(Csv, ReadsATableHoweverItWasSaved) {
  std::string utf16 = "\xFF\xFE";
  for (const char letter : std::string("name\tcapacity_gb\r\nd\xE9\t1234.5\r\n"))
    utf16 += {letter, '\0'};
  for (const std::string& text : std::vector<std::string>{
           "name,capacity_gb\ndé,1234.5", "\xEF\xBB\xBFname,capacity_gb\r\ndé,1234.5\r\n", utf16,
           "name;capacity_gb\rd\xE9;1234,5\r",
           "Our disks\n\n Capacity (GB) ; NAME \n;\n1.234,5;dé\n\n",
           "sep=,\n\"name\",\"Capacity GB\",\n\"dé\",\"1,234.5\",\n",
           "| name | capacity_mb |\n|---|---:|\n| dé | 1234500 |",
           "name   size  capacity_gb\ndé  9   1234.5", "name,capacity\n-,[MB]\ndé,1234500",
           "No.,name,capacity\n#1,dé,1234.5 GB", "name|capacity-gb\ndé|1 234.5"}) {
    const CsvTable table = disk_table(text);
    ASSERT_EQ(table.row_count(), 1) << text;
    EXPECT_EQ(table.text(0, table.column("name")), "dé") << text;
    EXPECT_EQ(first_capacity(text), 1234.5) << text;
  }
}

TEST(Csv, OtherNumbersSettleAnAmbiguousOne) {
  EXPECT_EQ(first_capacity("name;capacity_gb\na;1.234\nb;0,5"), 1234);
  EXPECT_EQ(first_capacity("name;capacity_gb\na;1.234\nb;0.5"), 1.234);
  EXPECT_EQ(first_capacity("name,capacity_gb\na,1.234"), 1.234);
  EXPECT_ERROR(first_capacity("name;capacity_gb\na;1,234"), InputError,
               "d.csv: line 2: capacity_gb is \"1,234\", which could be 1234 or 1.234");
}

TEST(Csv, AnAddressIsNoEvidenceOfADecimalComma) {
  EXPECT_EQ(first_capacity("name,capacity_gb\n127.100.100.100,1.234"), 1.234);
}

TEST(Csv, ErrorsNameTheLineAndTheCause) {
  EXPECT_ERROR(disk_table(" \n"), InputError, "d.csv: the file is empty");
  EXPECT_ERROR(disk_table("title\nname,size\na,1"), InputError,
               "line 2: no column named capacity_gb");
  EXPECT_ERROR(disk_table("name,capacity_gb\n\na,1,5"), InputError,
               "line 3: 3 values under 2 headings");
  EXPECT_ERROR(disk_table("name,capacity_gb\n\"a,1\nb,2"), InputError, "line 2: a quotation mark");
  EXPECT_ERROR(disk_table("name,capacity_gb,Name\n"), InputError, "two columns are named \"Name\"");
  EXPECT_ERROR(disk_table(std::string("PK\3\4\0\0", 6)), InputError, "not a text file");
  EXPECT_ERROR(disk_table("name,capacity_gb\ndé,1\nd\xE9,2"), InputError, "line 3: not UTF-8");
  EXPECT_ERROR(first_capacity("name,capacity_gb\na,nan"), InputError, "\"nan\", not a number");
  EXPECT_ERROR(first_capacity("name,capacity_gb\na"), InputError, "line 2: capacity_gb is empty");
}

TEST(Csv, APercentSignScalesToTheColumn) {
  const CsvTable table = disk_table("name,capacity_gb\na,80 %");
  EXPECT_EQ(table.share(0, 1, 100), 80);
  EXPECT_EQ(table.share(0, 1, 1), 0.8);
  EXPECT_EQ(CsvTable("error rate (%)\n0.5", "r.csv", {"error_rate"}).share(0, 0, 1), 0.005);
}

TEST(Csv, WrittenTextStaysTextAndComesBack) {
  EXPECT_EQ(csv_line({"=1+1", "-2"}), "'=1+1,-2\n");
  for (const std::string name : {"=cmd()", "a,\"b\"\nc", "@x;y"}) {
    EXPECT_EQ(disk_table("name,capacity_gb\n" + csv_line({name, "1"})).text(0, 0), name);
  }
}

}  // namespace
}  // namespace bacos
