// Parsing: what expressions mean, and what is said about bad ones.
#include "core/expr/expression.h"

#include <numbers>

#include "core/expr/parser.h"
#include "tests/core/expr/fixtures.h"

namespace leeway {
namespace {

using std::numbers::pi;
using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

void ExpectConstants(const std::vector<std::pair<std::string, double>>& cases) {
  for (const auto& [text, expected] : cases) {
    EXPECT_THAT(Parsed(text).constant(), testing::Optional(testing::NanSensitiveDoubleNear(expected, 1e-15))) << text;
  }
}

std::string ParseError(const std::string& text) { return ErrorOf(Expression::Parse(text, TestScope(2))); }

void ExpectErrors(const std::vector<std::tuple<std::string, int, std::string>>& cases) {
  for (const auto& [text, column, what] : cases) {
    EXPECT_THAT(ParseError(text), AllOf(HasSubstr("column " + std::to_string(column) + " "), HasSubstr(what)));
  }
}

TEST(Expression, ReadsNumbersAndConstants) {
  ExpectConstants({{"12", 12},
                   {"1.", 1},
                   {".5", 0.5},
                   {"2.5e-1", 0.25},
                   {"1E+2", 100},
                   {"1e-999", 0},
                   {"010", 10},
                   {"pi", pi},
                   {" 4 *\n\tsigma\n", 1}});
}

TEST(Expression, ReadsSignsThatArePastedFromPrint) {
  ExpectConstants({{"3 \u2212 1", 2},
                   {"\u20131", -1},
                   {"1e\u22122", 0.01},
                   {"sin(\u03c0/2)", 1},
                   {"\U0001d70b", pi},
                   {"5\u00d710\u207b\u00b9", 0.5},
                   {"5\u00b710^2", 500},
                   {"-3\u00b2", -9},
                   {"2\u00b9\u2070", 1024},
                   {"4\u00a0\u00b7\u2009sigma \u00f7 2", 0.5},
                   {"1 \u2264 1 && 2 \u2265 3", 0}});
  EXPECT_TRUE(Parsed("region(\u201csteel\u201d)").depends_on_position());
  ExpectErrors({{"0\u00b75", 2, "a decimal point or a product"}});
}

TEST(Expression, RefusesAPowerOfTenThatMayHaveLostItsSuperscript) {
  ExpectErrors({{"5\u00d710\u22124", 3, "lost its superscript"},
                {"5 \u00b7 10-4", 5, "lost its superscript"},
                {"10\u22124", 1, "lost its superscript"},
                {"2\u00d7103", 3, "lost its superscript"}});
  ExpectConstants({{"5*10-4", 46}, {"2*103", 206}, {"10 \u2212 4", 6}, {"2\u00d7100", 200}, {"2\u00d710.5", 21}});
}

TEST(Expression, MultipliesFactorsThatTouch) {
  ExpectConstants({{"2pi", 2 * pi},
                   {"1e-1sigma", 0.025},
                   {"16sigma^2", 1},
                   {"1 + 2(1 + 2)", 7},
                   {"(1 + 1)(1 + 2)", 6},
                   {"2sqrt(4)sqrt(9)", 12},
                   {"sin(2\u03c0sigma)", 1},
                   {"sigma\u03c0", pi / 4},
                   {"2\u00b2sigma", 1},
                   {"1/2*8sigma", 1},
                   {"4sigma/2", 0.5},
                   {"1/(8sigma)", 0.5}});
}

TEST(Expression, RefusesAProductThatHasTwoReadings) {
  ExpectErrors({{"1/2x", 4, "1/(2*x) or (1/2)*x"},
                {"1/-2\u03c0", 5, "ambiguous after /"},
                {"x/(2)(3)", 6, "ambiguous after /"},
                {"x^2y", 4, "x^(2*y) or (x^2)*y"},
                {"2e-x", 2, "an exponent or a product"},
                {"1d-3", 2, "an exponent or a product"},
                {"2pix", 2, "did you mean \"pi*x\""},
                {"20 a", 4, "to multiply"}});
}

TEST(Expression, ReadsADecimalCommaWhereNoCommaCouldSeparate) {
  ExpectConstants({{"0,5", 0.5},
                   {"1,5E-01", 0.15},
                   {"0,125", 0.125},
                   {"sqrt(2,25)", 1.5},
                   {"max((0,5), 0)", 0.5},
                   {"max(0,5)", 5},
                   {"max(1, 0,5)", 5},
                   {"if(0,1,2)", 2}});
  ExpectErrors({{"1,234*x", 1, "write 1.234 or 1234"},
                {"1.234,5", 1, "is not a number"},
                {"1,234.5", 1, "is not a number"},
                {"if(x < 0,5, 1, 2)", 1, "not 4; if \"0,5\" is one number, write 0.5"},
                {"log(100,10)", 1, "takes 1 argument"},
                {"max(0,5; x)", 8, "commas between arguments"}});
}

TEST(Expression, FollowsPrecedence) {
  ExpectConstants({{"1 + 2*3", 7}, {"(1 + 2)*3", 9},   {"8 - 4 - 2", 2},   {"8/4/2", 1},          {"1/2*4", 2},
                   {"-3^2", -9},   {"2^3^2", 512},     {"2**3**2", 512},   {"2^-1", 0.5},         {"2^-1*4", 2},
                   {"2*-3", -6},   {"1 - -+1", 2},     {"1 + 1 < 3", 1},   {"!0 + 1", 2},         {"!2^0", 0},
                   {"!1 == 2", 0}, {"1 || 0 && 0", 1}, {"0 && 0 || 1", 1}, {"1 < 2 && 3 < 2", 0}, {"(3 > 2) > 1", 0}});
}

TEST(Expression, ComparesToOneOrZero) {
  ExpectConstants({{"1 < 1", 0},
                   {"1 <= 1", 1},
                   {"2 > 1", 1},
                   {"1 > 1", 0},
                   {"1 >= 2", 0},
                   {"1 >= 1", 1},
                   {"1 == 1", 1},
                   {"1 != 1", 0},
                   {"2 && -3", 1},
                   {"0 || 5", 1},
                   {"5 || 0", 1},
                   {"!!7", 1}});
}

TEST(Expression, KnowsEveryFunction) {
  ExpectConstants({{"sin(pi/6)", 0.5},
                   {"cos(pi/3)", 0.5},
                   {"tan(pi/4)", 1},
                   {"asin(1)", pi / 2},
                   {"acos(-1)", pi},
                   {"atan(1)", pi / 4},
                   {"atan2(1, -1)", 0.75 * pi},
                   {"sinh(log(2))", 0.75},
                   {"cosh(log(2))", 1.25},
                   {"tanh(log(2))", 0.6},
                   {"exp(1)", std::numbers::e},
                   {"log(2)", std::numbers::ln2},
                   {"sqrt(9)", 3},
                   {"abs(-2)", 2},
                   {"sign(-2)", -1},
                   {"sign(0)", 0},
                   {"sign(3)", 1},
                   {"floor(-1.5)", -2},
                   {"min(3, 2)", 2},
                   {"max(1, 5, 2, 3)", 5},
                   {"if(-1, 2, 3)", 2},
                   {"if(0, 2, 3)", 3}});
}

TEST(Expression, PassesNanOnUnlessItIsNotNeeded) {
  ExpectConstants({{"min(1, 0/0)", NAN},
                   {"max(0/0, 1)", NAN},
                   {"sign(0/0)", NAN},
                   {"0/0 < 1", NAN},
                   {"1 != 0/0", NAN},
                   {"!(0/0)", NAN},
                   {"if(0/0, 1, 1)", NAN},
                   {"1 && 0/0", NAN},
                   {"0/0 || 1", NAN},
                   {"0 && 0/0", 0},
                   {"1 || 0/0", 1},
                   {"if(1, 2, 0/0)", 2},
                   {"1/0", INFINITY}});
}

TEST(Expression, KnowsWhatItDependsOn) {
  const auto traits = [](const Expression& e) {
    return std::vector<bool>{e.is_random(), e.depends_on_position(), e.constant().has_value()};
  };
  EXPECT_THAT(traits(Expression::Constant(2)), ElementsAre(false, false, true));
  EXPECT_THAT(traits(Parsed("2*a")), ElementsAre(true, false, false));
  EXPECT_THAT(traits(Parsed("sigma*z")), ElementsAre(false, true, false));
  EXPECT_THAT(traits(Parsed("g")), ElementsAre(true, true, false));
  EXPECT_THAT(traits(Parsed("region(7)")), ElementsAre(false, true, false));
  EXPECT_THAT(traits(Parsed("if(sigma > 1, g, 3)")), ElementsAre(false, false, true));
}

TEST(Expression, SaysWhatItExpected) {
  ExpectErrors({{"1 +", 4, "expected a number, a name or \"(\", but the expression ends"},
                {"1 + * 2", 5, "but found \"*\""},
                {"(1 + x", 7, "expected an operator or \")\""},
                {"1 + x)", 6, "has no \"(\""},
                {"1, 5", 2, "expected an operator"},
                {"min(1,)", 7, "expected a number"},
                {"1.2.3", 1, "is not a number"},
                {"2*1e999", 3, "too large"},
                {"region(\"steel)", 8, "never closed"},
                {"region(steel)", 8, "a name in quotes"},
                {"region('iron')", 8, "there is steel"}});
  EXPECT_THAT(ParseError(" "), HasSubstr("empty"));
  EXPECT_THAT(ErrorOf(Expression::Parse("region(1)", Scope())), HasSubstr("cannot be used here"));
}

TEST(Expression, SuggestsTheNearestName) {
  ExpectErrors({{"1 + sigam", 5, "unknown name \"sigam\"; did you mean \"sigma\"?"},
                {"sqr(x)", 1, "unknown function \"sqr\"; did you mean \"sqrt\"?"},
                {"ln(x)", 1, "did you mean \"log\"?"},
                {"if(0, X, 1)", 7, "did you mean \"x\"?"}});
}

TEST(Expression, CountsArguments) {
  ExpectErrors({{"sin(x, y)", 1, "sin takes 1 argument, not 2"},
                {"2*cos()", 3, "cos takes 1 argument, not 0"},
                {"if(x, 1)", 1, "if takes 3 arguments, not 2"},
                {"max(x)", 1, "max takes 2 or more arguments, not 1"},
                {"region(7, 8)", 9, "region takes 1 argument"}});
}

TEST(Expression, GivesTheRemedyForCommonSlips) {
  ExpectErrors({{"x + z", 5, "no z on a 2-D mesh"},
                {"x = 1", 3, "write =="},
                {"0 < x < 1", 7, "write 0 < x && x < 1"},
                {"2 x", 3, "write \"2*x\""},
                {"a(x + 1)", 1, "write \"a*(...)\""},
                {"sin x", 1, "write sin(...)"},
                {"x < 1 and y < 1", 7, "write &&"},
                {"x & y", 3, "write &&"}});
}

TEST(Expression, NamesCharactersBeyondAscii) {
  ExpectErrors({{"1 - \u221ax", 5, "(U+221A); write sqrt"},
                {"region('k\u00fchler')*\u03be", 18, "\"\u03be\" (U+03BE)"},
                {std::string("x\0", 2), 2, "\"\\000\""},
                {"x\xE2", 2, "byte 0xE2"}});
}

TEST(Expression, ShowsThePlaceOfAnErrorInALongText) {
  EXPECT_THAT(ParseError(std::string(300, ' ') + "1 + nope*2"), HasSubstr("column 305, at \"nope*2\""));
}

TEST(Expression, LimitsLengthAndNesting) {
  EXPECT_OK(Expression::Parse(std::string(expr::kMaxNesting, '(') + "x" + std::string(expr::kMaxNesting, ')'), {}));
  for (const std::string opener : {"(", "-", "!", "2^", "sin("}) {
    std::string text;
    for (int i = 0; i < 50'000; ++i) text += opener;
    EXPECT_THAT(ParseError(text + "x"), HasSubstr("nested more than")) << opener;
  }
  EXPECT_THAT(ParseError(std::string(expr::kMaxLength + 1, '1')), HasSubstr("shorten it"));
}

TEST(CheckName, AcceptsOnlyFreeIdentifiers) {
  for (const char* name : {"xi1", "k_steel", "_t", "e", "X"}) EXPECT_OK(CheckName(name));
  for (const char* name : {"", "1a", "a-b", "a b", "\u03be"})
    EXPECT_THAT(ErrorOf(CheckName(name)), HasSubstr("letters"));
  for (const char* name : {"x", "z", "pi", "exp", "if", "region"}) {
    EXPECT_THAT(ErrorOf(CheckName(name)), HasSubstr("already has a meaning"));
  }
}

}  // namespace
}  // namespace leeway
