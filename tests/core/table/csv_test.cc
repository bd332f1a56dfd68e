// CSV as people save it: read like a clean file, or refused with the cause.
#include "core/table/csv.h"

#include <random>

#include "core/table/doubts.h"
#include "tests/support/status.h"

namespace leeway {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

absl::StatusOr<std::vector<double>> ColumnOf(const std::string& csv, const std::string& name = "a") {
  ASSIGN_OR_RETURN(const Table table, Table::Parse(csv, name));
  return table.Column(name);
}

void ExpectSameAsClean(const std::string& csv) {
  SCOPED_TRACE(csv);
  EXPECT_THAT(Value(ColumnOf(csv, "a")), ElementsAre(1.5, -2));
  EXPECT_THAT(Value(ColumnOf(csv, "b")), ElementsAre(1e-4, 40));
}

std::string Widened(const std::string& ascii, bool big_endian) {
  std::string wide;
  for (const char c : ascii) wide += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
  return wide;
}

TEST(Table, ReadsACleanFile) {
  const Table table = Value(Table::Parse("a,b\n1.5,1e-4\n\n-2,40\n"));
  EXPECT_THAT(table.names(), ElementsAre("a", "b"));
  EXPECT_EQ(table.rows(), 2);
  EXPECT_EQ(table.line(1), 4);
  EXPECT_TRUE(table.Has("B"));
  EXPECT_FALSE(table.Has("c"));
  EXPECT_EQ(Value(Table::Parse("a,b\n")).rows(), 0);
  EXPECT_THAT(Value(ColumnOf("a\n0.10000000000000002\n")), ElementsAre(std::nextafter(0.1, 1)));
}

TEST(Table, ReadsAnyLineEndsAndEncodings) {
  ExpectSameAsClean("a,b\r\n1.5,1e-4\r\n-2,40");
  ExpectSameAsClean("a,b\r1.5,1e-4\r-2,40\r");
  ExpectSameAsClean("\uFEFFa,b\n1.5,1e-4\n-2,40\n");
  ExpectSameAsClean("\xFF\xFE" + Widened("a\tb\r\n1.5\t1e-4\r\n-2\t40\r\n", false));
  ExpectSameAsClean("\xFE\xFF" + Widened("a,b\n1.5,1e-4\n-2,40\n", true));
  ExpectSameAsClean("a;b;T \xB0 C\n1,5;1e-4;gr\xFCn\n-2;40\xA0;\n");
}

TEST(Table, ReadsSemicolonsTabsAndDecimalCommas) {
  ExpectSameAsClean("a;b\n1,5;1,00E-04\n-2;40\n");
  ExpectSameAsClean("a;b\n1.5;0.0001\n-2;40\n");
  ExpectSameAsClean("a\tb\n1,5\t0,0001\n-2\t40,0\n");
  ExpectSameAsClean("a,b\n\"1,5\",\"0,0001\"\n-2,40\n");
  ExpectSameAsClean("sep=;\na;b;T, in K, mean\n1,5;0,0001;3,5\n-2;40;4,5\n");
  EXPECT_THAT(Value(ColumnOf("a\n1,5\n-2\n2,125\n")), ElementsAre(1.5, -2, 2.125));
}

TEST(Table, ReadsQuotedPaddedAndDifferentlyCasedCells) {
  ExpectSameAsClean("\"a\", \"b\" \n\"1.5\",\" 1E-04 \"\n-2,+40\n");
  ExpectSameAsClean("  A  ,\tB\n 1.5 , .0001\n\u22122,40.\n");
  ExpectSameAsClean("a,b\n1.5,1e\u22124\n\u20132,40\n");
  ExpectSameAsClean("# a,b\n1.5,1e-4\n-2,40\n");
}

TEST(Table, SkipsTitlesAndBlankRows) {
  ExpectSameAsClean("Measured in March\n\na,b\n1.5,1e-4\n\n,\n  \n-2,40\n\n\n");
  ExpectSameAsClean("Run 3; rig B, second try;;\n;;\na;b;\n1,5;0,0001;\n-2;40;\n;;\n");
  ExpectSameAsClean("2024\nRig,north\nSamples,2\n# a note\na,b\n1.5,1e-4\n-2,40\n");
  EXPECT_THAT(Value(ColumnOf("Values, measured\na\n1\n2\n")), ElementsAre(1, 2));
}

TEST(Table, SkipsATitleThatLooksLikeAHeader) {
  ExpectSameAsClean("Run,Year\n3,2024\n\na,b\n1.5,1e-4\n-2,40\n");
  ExpectSameAsClean("Rig,Run,Year\n1,3,2024\nA;B\n1,5;1e-4\n-2;40\n");
  EXPECT_THAT(Value(ColumnOf("Measured\n2024\na\n1\n2\n")), ElementsAre(1, 2));
}

TEST(Table, IgnoresExtraColumns) {
  ExpectSameAsClean(",a,b\n0,1.5,1e-4\n1,-2,40\n");
  ExpectSameAsClean("Unnamed: 0,date,b,a,2024\n0,01.02.2024,1e-4,1.5,\n1,nan,40,-2\n");
  ExpectSameAsClean("note,a,b\n\"one, \"\"two\"\"\nthree;\",1.5,1e-4\n5\" pipe,-2,40\n");
  EXPECT_THAT(Value(ColumnOf(",a\n0,5\n1,7\n")), ElementsAre(5, 7));
}

TEST(Table, PrefersTheColumnOfTheSameCase) {
  EXPECT_THAT(Value(ColumnOf("A,a\n1,2\n")), ElementsAre(2));
  EXPECT_THAT(ErrorOf(ColumnOf("a,b,a\n1,2,3\n")), HasSubstr("columns 1 and 3 are both called \"a\""));
  EXPECT_THAT(ErrorOf(ColumnOf("Ab,aB\n1,2\n", "ab")), HasSubstr("both called"));
}

TEST(Table, TellsDecimalMarksFromThousandsSeparatorsOrRefuses) {
  EXPECT_THAT(Value(ColumnOf("a,b\n1.234,\"2,5\"\n")), ElementsAre(1.234));
  EXPECT_THAT(Value(ColumnOf("a;b\n1,234;2\n")), ElementsAre(1.234));
  EXPECT_THAT(Value(ColumnOf("a\tb\n1,234\t0,5\n")), ElementsAre(1.234));
  for (const char* csv :
       {"a,b\n\"1,234\",2\n", "a\tb\n1,234\t2\n", "a;b\n1.234;2,5\n", "a;b\n1,234;2\n0.5;3\n", "a;b\n1.234;1,234\n"}) {
    EXPECT_THAT(ErrorOf(ColumnOf(csv)), HasSubstr("is ambiguous")) << csv;
  }
  EXPECT_THAT(ErrorOf(ColumnOf("a;b\n1.234,5;2\n")), HasSubstr("thousands separator"));
  EXPECT_THAT(ErrorOf(ColumnOf("a,b\n1,5,2,5\n")), HasSubstr("with decimal commas, put semicolons"));
}

TEST(Table, AnEmptyCellIsAnErrorWithItsLine) {
  for (const char* csv : {"a,b\n1,2\n,3\n", "b,a\n1,2\n3\n", "a\n1\n\"\"\n2\n", "title\na;b\n ;2\n3;4\n"}) {
    EXPECT_THAT(ErrorOf(ColumnOf(csv)), HasSubstr("line 3, column \"a\": the cell is empty")) << csv;
  }
}

TEST(Table, ABadCellIsAnErrorWithItsLine) {
  for (const char* cell : {"nan", "inf", "1e999", "#N/A", "2 m", "5%", "0x10", "1.2.3", "1e", "-", "--1", "\"1"}) {
    EXPECT_THAT(ErrorOf(ColumnOf(absl::StrCat("a,b\n1,\"x\ny\"\n", cell, ",3\n"))), HasSubstr("line 4, column \"a\""))
        << cell;
  }
}

TEST(Table, RowsOfDataNeverPassForTitles) {
  EXPECT_THAT(ErrorOf(ColumnOf("a,b\nx,2\na,b\n3,4\n")), HasSubstr("line 2"));
  EXPECT_THAT(ErrorOf(ColumnOf("a,b\n1,2\n\na,b,c\n3,4,5\n")), HasSubstr("line 4"));
  EXPECT_THAT(ErrorOf(ColumnOf("id,a\nx,1\ny,2\nid,a,b\nz,3,4\n")), HasSubstr("line"));
  EXPECT_THAT(ErrorOf(ColumnOf("a,b\nm,K\n1,2\n")), HasSubstr("line 2 below it has text"));
}

TEST(Table, DoubtsWhatMayNotBeMeantAsData) {
  const auto doubts = [](const char* csv) {
    return DoubtsAbout(Value(Table::Parse(csv)), std::vector<std::string>{"a"});
  };
  const std::pair<const char*, const char*> cases[] = {
      {"n,a\n1,1\n2,2\n3,4\nTotal:,7\n", "line 5 is labelled \"Total:\""},
      {"a;n\n1;\n2;\n6;\n3;MITTELWERT\n", "line 5 is labelled"},
      {"a\n1.0001\n2\n4\n\n7.00\n", "line 6 is the sum"},
      {",a\n0,1\n#1,2\n2,4\n", "line 3 starts with #"},
      {"a;n\n950;1\n1.250;2\n", "line 3: the point in \"1.250\" is read as a decimal mark"}};
  for (const auto& [csv, words] : cases) EXPECT_THAT(doubts(csv), ElementsAre(HasSubstr(words))) << csv;
  for (const char* csv : {"n,a\nlow,1\nhigh,3\nmean,2\n", "a\n-1\n2\n-1\n0\n", "n,a\n#1,1\n#2,5\n", "a,n\n1.250,1\n",
                          "a;n\n1.250;0.5\n", "a\n"}) {
    EXPECT_THAT(doubts(csv), ElementsAre()) << csv;
  }
}

TEST(Table, NamesWhatIsWrongWithTheWholeFile) {
  EXPECT_THAT(ErrorOf(ColumnOf("x,y\n1,2\n")), HasSubstr("no column \"a\"; the header on line 1 has \"x\", \"y\""));
  EXPECT_THAT(ErrorOf(ColumnOf("a b\n1 2\n")), HasSubstr("separate cells by"));
  EXPECT_THAT(ErrorOf(ColumnOf("1.5,2\n3,4\n")), HasSubstr("add a header"));
  EXPECT_THAT(ErrorOf(ColumnOf(" \n\n")), HasSubstr("empty"));
  EXPECT_THAT(ErrorOf(ColumnOf("PK\x03\x04 and so on")), HasSubstr("save the sheet as CSV"));
  EXPECT_THAT(ErrorOf(ColumnOf("a" + std::string(100000, ','))), HasSubstr("columns"));
}

TEST(Table, AnyBytesGiveFullColumnsOrInvalidArgument) {
  std::mt19937 random(1);
  const std::string alphabet = "aa11.,,;\t\"\n\n\r -e#\xFF";
  for (int trial = 0; trial < 5000; ++trial) {
    std::string csv(random() % 24, ' ');
    for (char& c : csv) c = alphabet[random() % alphabet.size()];
    const absl::StatusOr<std::vector<double>> column = ColumnOf(csv);
    EXPECT_TRUE(column.ok() ? std::ssize(*column) == Table::Parse(csv)->rows() : IsInvalidArgument(column.status()));
  }
}

}  // namespace
}  // namespace leeway
