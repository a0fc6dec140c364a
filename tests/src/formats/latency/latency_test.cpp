#include "formats/latency/latency_table.h"
#include "formats/text/csv.h"
#include "helpers/common.h"

using namespace interpol;

TEST_CASE("both forms of table read the same, and gaps are filled and noted") {
  const test::Folder folder;
  const std::vector<std::vector<double>> expected{{2, 10, 40}, {12, 1, 30}, {42, 30, 3}};
  for (
      const char* content :
      {",a,b,c,\na,2,10,,\nb,12,0,30,\nc,-1,,3,\n",
       "src,dst,min,avg\na,a,0,2\na,b,9,10\nb,a,9,12\nb,c,9,30\nc,c,1,3\n",
       ",region,a,b,c\n0,a,2,10,\n1,b,12,,30\n2,c,,,3\n",
       "| | a | b | c |\n|:-|-:|-:|-:|\n| **a** | 2 | 10 ms | |\n| b | 12 | - | 30 |\n|c|||3|\n",
       "Round trips\r\nfrom;A;B;C\r\nc;;;3\r\na;2,0;10\r\nb;12;;30\r\n",
       R"({"data": {"a": {"a": 2, "b": 10, "c": null}, "b": {"a": 12, "c": 30,}, "c": {"c": 3}}})"}) {
    Notes notes;
    CHECK(read_latency_table(folder.write("l", content), notes).round_trips_ms == expected);
    REQUIRE(!notes.empty());
    test::check_contains(notes.back(), "filled 4 cells");
  }
  Notes notes;
  CHECK(read_latency_table(folder.write("l", ";a;b\na;1;2,125\n"), notes).round_trips_ms[0][1] ==
        2.125);
  CHECK_REFUSED(read_latency_table(folder.write("l", ",a,b\na,1,\"1,200\"\n"), notes), "thousands");
  CHECK_REFUSED(read_latency_table(folder.write("l", "from,to,mbps\na,b,9\n"), notes),
                "name it \"rtt\"");
  CHECK_REFUSED(read_latency_table(folder.write("l", ",a,b\na,1,far\n"), notes), "line 2");
  CHECK_REFUSED(read_latency_table(folder.write("l", ",a,b\na,1\nb,,1\n"), notes),
                "nothing gives the round trip");
}

TEST_CASE("a region's name matches in any letter case, in any alphabet") {
  const test::Folder folder;
  Notes notes;
  const std::vector<std::vector<double>> expected{{1, 200}, {210, 2}};
  CHECK(read_latency_table(folder.write("l", ",São Paulo,Αθήνα\nΑΘΉΝΑ,210,2\nSÃO PAULO,1,200\n"),
                           notes)
            .round_trips_ms == expected);
}

TEST_CASE("users' text stays text in CSV") {
  CHECK(csv_line({"=1+1", "-3", "a,\"b\""}) == "'=1+1,-3,\"a,\"\"b\"\"\"\n");
}

TEST_CASE("a table of the most regions, all measured from one, is filled by detours") {
  std::string content = "from,to,rtt\n";
  for (int region = 1; region < 1024; ++region) content += fmt::format("r0,r{0},{0}\n", region);
  const test::Folder folder;
  Notes notes;
  const auto trips = read_latency_table(folder.write("l", content), notes).round_trips_ms;
  CHECK(trips.at(1023).at(7) == 1030);
  CHECK(trips.at(7).at(0) == 7);
}
