// The device list, the catalogue and the history, as people have them.
#include <gmock/gmock.h>

#include "planner/advice/growth.h"
#include "planner/inventory/catalogue.h"
#include "planner/inventory/device_list.h"
#include "ring/edit.h"
#include "ring/naming.h"
#include "tests/base/throws.h"

namespace bacos::planner {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::IsEmpty;

DeviceList listed_disks(const std::string& text) {
  ring::Builder builder = ring::create_builder(2, 1, 1);
  for (const char* name : {"z1-127.0.0.1:6200/sda", "z1-[::1]:6200/sdb"}) {
    ring::Device device = ring::parse_device(name);
    device.weight = 1;
    ring::add_device(builder, device);
  }
  return parse_device_list(text, "d.csv", builder);
}

// With a plain row for the second disk.
DeviceList listed_after(const std::string& row) {
  return listed_disks("ip,device,iops,capacity_gb,used_gb\n" + row + "\n::1,sdb,150,2000,100\n");
}

TEST(DeviceList, ReadsNamesAndUnitsAsToolsPrintThem) {
  for (const char* row :
       {"127.0.0.1,/dev/sda,9000,4000,1200", "127.0.0.1,/srv/node/sda/,9k,4 TB,1.2TB",
        "127.0.0.1:6200,sda,9000 IOPS,4000GB,30%", "127.0.0.1,sda,9.000,4.000,1.200",
        R"(127.0.0.1,sda,"9,000","4,000","1,200")"}) {
    const Disk disk = listed_after(row).disks.at(0);
    EXPECT_EQ(disk.read_iops, 9000) << row;
    EXPECT_DOUBLE_EQ(disk.capacity_bytes, 4e12) << row;
    EXPECT_DOUBLE_EQ(disk.used_bytes.value_or(0), 1.2e12) << row;
  }
  EXPECT_DOUBLE_EQ(listed_after("127.0.0.1,sda,90,2T,512G").disks.at(0).capacity_bytes, 0x1p41);
}

TEST(DeviceList, ReadsHeadingsInOtherWordsAndUnits) {
  const DeviceList list = listed_disks(
      "Host;Drive;IOPS;iops_write;Size (TB);Use %;Read (GB/s)\n127.0.0.1;sda;150;90;1,92;25;0,2\n"
      "[::1]:6200;sdb;150;n/a;4;-;\n");
  EXPECT_THAT(list.warnings, IsEmpty());
  EXPECT_EQ(list.disks.at(0).write_iops, 90);
  EXPECT_DOUBLE_EQ(list.disks.at(0).used_bytes.value_or(0), 480e9);
  EXPECT_DOUBLE_EQ(list.disks.at(0).read_bytes_per_second, 200e6);
  EXPECT_EQ(list.disks.at(1).used_bytes, std::nullopt);
  EXPECT_ERROR(listed_disks("ip,device,iops,capacity\n127.0.0.1,sda,9,4000\n"), InputError,
               "in which unit?");
  EXPECT_ERROR(listed_after("127.0.0.1,sda,90,4 hours,1"), InputError, "in a unit that fits");
}

TEST(DeviceList, ReadsTheModelAndSyncedWrites) {
  const DeviceList list = listed_disks(
      "ip,device,iops,Model,Write IOPS (synced)\n127.0.0.1,sda,9000,X1,300\n::1,sdb,150,,\n");
  EXPECT_EQ(list.disks.at(0).model, "X1");
  EXPECT_EQ(list.disks.at(0).synced_write_iops, 300);
  EXPECT_EQ(list.disks.at(0).write_iops, 9000);
}

TEST(DeviceList, AGuessedThousandsMarkIsToldAndNeverOverfillsADisk) {
  EXPECT_THAT(listed_after("127.0.0.1,sda,9.000,4000,1200").warnings,
              ElementsAre(HasSubstr("line 2: iops \"9.000\" is read as 9000")));
  EXPECT_DOUBLE_EQ(listed_after("127.0.0.1,sda,90,10,3.006").disks.at(0).used_bytes.value_or(0),
                   3.006e9);
  EXPECT_ERROR(listed_after("127.0.0.1,sda,90,4000,1.200"), InputError, "could be 1.2 or 1200");
  EXPECT_ERROR(listed_disks("ip,device,iops,read_mb_s\n127.0.0.1,sda,90,995\n::1,sdb,90,1.045\n"),
               InputError, "could be 1.045 or 1045");
}

TEST(DeviceList, TextSaysNothingOfTheDecimalMark) {
  for (const std::string column : {"model", "class", "firmware"}) {
    const DeviceList list =
        listed_disks("ip;device;iops;" + column + "\n127.0.0.1;sda;9.000;2.1\n::1;sdb;150;7.2k\n");
    EXPECT_EQ(list.disks.at(0).read_iops, 9000) << column;
  }
}

TEST(DeviceList, NamesWhatItLeavesOut) {
  EXPECT_THAT(
      listed_disks("ip,device,iops,wrte_iops,\n127.0.0.1,sda,9,8\n::1,sdb,9,8,x\n"
                   "127.0.0.1,sdz,9\nTotal,,27\nMeasured in May\n")
          .warnings,
      ElementsAre(HasSubstr("line 5: \"Total\" is taken for a sum"),
                  HasSubstr("line 6: \"Measured in May\" is taken for a remark"),
                  HasSubstr("\"wrte_iops\" is not used; the nearest known one is write_iops"),
                  HasSubstr("column 5 has no heading"), HasSubstr("line 4: ip")));
  EXPECT_ERROR(listed_after("node1,sda,90,10,1"), InputError,
               "Line 2 has ip \"node1\" with device \"sda\", which the ring lacks; the ring's "
               "spelling is ip \"127.0.0.1\" with device \"sda\"");
}

TEST(DeviceList, AShortRowHasNoSize) {
  const DeviceList list = listed_after("127.0.0.1,sda,90,576");
  EXPECT_EQ(list.disks.at(0).capacity_bytes, 0);
  EXPECT_THAT(list.warnings, ElementsAre(HasSubstr("line 2: there are fewer values")));
  EXPECT_EQ(listed_after("127.0.0.1,sda,90,576,").disks.at(0).capacity_bytes, 576e9);
  EXPECT_EQ(listed_after("127.0.0.1,sda,90,,").disks.at(0).capacity_bytes, 0);
}

TEST(Catalogue, ReadsASpreadsheetsExport) {
  const PartCatalogue parts = parse_catalogue(
      "Model,Type,Unit price (USD),Capacity TB,IOPS,MTBF (years),Slots,Requests/s\n"
      "flash,NVMe SSD,\"$2,500\",2,50000,100,,\nbox,Storage server,\"4,100\",,,,24,\n"
      "front,Proxy server,$700,,,,,3000\nTotal,,\"$7,300\",,,,,\n",
      "c");
  EXPECT_EQ(parts.disks.at(0).price, 2500);
  EXPECT_DOUBLE_EQ(parts.disks.at(0).mttf_hours.value_or(0), 876'581);
  EXPECT_EQ(parts.servers.at(0).price, 4100);
  EXPECT_EQ(parts.servers.at(0).bays, 24);
  EXPECT_EQ(parts.proxies.at(0).requests_per_second, 3000);
  EXPECT_EQ(parts.currency, "USD");
  EXPECT_THAT(parts.warnings, ElementsAre(HasSubstr("Total")));
}

TEST(Catalogue, PricesMayCarryOneCurrency) {
  const auto prices = [](const std::string& first, const std::string& second) {
    const PartCatalogue catalogue = parse_catalogue(
        "name;kind;price;capacity_gb;iops\na;disk;" + first + ";10;5\nb;disk;" + second + ";10;5\n",
        "c");
    return std::pair(catalogue.disks.at(0).price, catalogue.disks.at(1).price);
  };
  EXPECT_EQ(prices("$600.50", "$1,200"), std::pair(600.5, 1200.0));
  EXPECT_EQ(prices("600,50 €", "1.200\u00a0€"), std::pair(600.5, 1200.0));
  EXPECT_EQ(prices("EUR 600", "1.200 €"), std::pair(600.0, 1200.0));
  EXPECT_EQ(prices("R$ 600", "7"), std::pair(600.0, 7.0));
  EXPECT_ERROR(prices("600.50 €", "1.200 €"), InputError, "could be 1.2 or 1200");
  EXPECT_ERROR(prices("$600", "£7"), InputError, "line 3: price is in £, but in $ on line 2");
  EXPECT_ERROR(prices("$-1", "7"), InputError, "line 2: price cannot be -1");
  EXPECT_ERROR(prices("$", "7"), InputError, "line 2: price is empty");
}

TEST(History, ReadsDatesWhereTheFileSettlesThem) {
  const auto growth = [](const std::string& first, const std::string& last) {
    return parse_history("Date;Used TB\n" + last + ";2\n" + first + ";1\n", "h.csv").growth;
  };
  for (const auto& [first, last] :
       std::vector<std::pair<std::string, std::string>>{{"2026/03/04", "2026-03-14T08:00:00Z"},
                                                        {"04.03.2026", "14.03.26"},
                                                        {"3/4/2026", "3/14/2026"},
                                                        {"4/3/2026", "14/3/2026"},
                                                        {"4 Mar 2026", "March 14, 2026"},
                                                        {"20260304", "46095"},
                                                        {"1772582400", "1773446400000"}}) {
    EXPECT_NEAR(growth(first, last).data, 0.05, 1e-9) << first;
  }
  EXPECT_ERROR(growth("01/02/2026", "02/02/2026"), InputError, "may begin with the day or with");
  EXPECT_ERROR(growth("soon", "2026-02-02"), InputError, "line 3: the date \"soon\"");
}

TEST(History, TellsAFlatTrendFromNone) {
  const Growth flat = parse_history("date,requests/s\n2026-01-01,9\n2026-02-01,9\n", "h").growth;
  EXPECT_TRUE(flat.knows_traffic());
  EXPECT_FALSE(flat.knows_data());
}

}  // namespace
}  // namespace bacos::planner
