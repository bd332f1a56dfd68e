#include "core/expr/parser.h"

#include <algorithm>
#include <numbers>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/strip.h"
#include "base/names.h"
#include "base/status.h"
#include "base/typed_number.h"
#include "core/expr/tokens.h"

namespace leeway::expr {
namespace {

constexpr absl::string_view kCoordinates[] = {"x", "y", "z"};

constexpr int kTwoOrMore = -1;

struct Function {
  absl::string_view name;
  Op op;
  int arguments = 1;
};

constexpr Function kFunctions[] = {{"abs", Op::kAbs},
                                   {"acos", Op::kAcos},
                                   {"asin", Op::kAsin},
                                   {"atan", Op::kAtan},
                                   {"atan2", Op::kAtan2, 2},
                                   {"cos", Op::kCos},
                                   {"cosh", Op::kCosh},
                                   {"exp", Op::kExp},
                                   {"floor", Op::kFloor},
                                   {"if", Op::kIf, 3},
                                   {"log", Op::kLog},
                                   {"max", Op::kMax, kTwoOrMore},
                                   {"min", Op::kMin, kTwoOrMore},
                                   {"region", Op::kRegion},
                                   {"sign", Op::kSign},
                                   {"sin", Op::kSin},
                                   {"sinh", Op::kSinh},
                                   {"sqrt", Op::kSqrt},
                                   {"tan", Op::kTan},
                                   {"tanh", Op::kTanh}};

enum Precedence { kOr, kAnd, kComparison, kSum, kProduct };

struct Operator {
  absl::string_view symbol;
  Precedence precedence;
  Op op;
  bool swapped = false;
};

constexpr Operator kOperators[] = {{"||", kOr, Op::kIf},
                                   {"&&", kAnd, Op::kIf},
                                   {"<", kComparison, Op::kLess},
                                   {"<=", kComparison, Op::kLessOrEqual},
                                   {">", kComparison, Op::kLess, true},
                                   {">=", kComparison, Op::kLessOrEqual, true},
                                   {"==", kComparison, Op::kEqual},
                                   {"!=", kComparison, Op::kNotEqual},
                                   {"+", kSum, Op::kAdd},
                                   {"-", kSum, Op::kSubtract},
                                   {"*", kProduct, Op::kMultiply},
                                   {"/", kProduct, Op::kDivide}};

// Words of other languages, for which the nearest spelling would mislead.
constexpr std::pair<absl::string_view, absl::string_view> kForeignWords[] = {
    {"and", "&&"},  {"or", "||"},    {"not", "!"},           {"ln", "log"},
    {"pow", "a^b"}, {"e", "exp(1)"}, {"ceil", "-floor(-a)"}, {"log10", "log(a)/log(10)"}};

const Function* FindFunction(absl::string_view name) {
  const auto* found = std::ranges::find(kFunctions, name, &Function::name);
  return found == std::end(kFunctions) ? nullptr : found;
}

const Operator* FindOperator(const Token& token) {
  const auto* found = std::ranges::find_if(kOperators, [&](const Operator& known) { return token.Is(known.symbol); });
  return found == std::end(kOperators) ? nullptr : found;
}

std::optional<absl::string_view> Translate(absl::string_view word) {
  for (const auto& [foreign, ours] : kForeignWords) {
    if (word == foreign) return ours;
  }
  return std::nullopt;
}

std::vector<std::string> FunctionNames() {
  std::vector<std::string> names;
  for (const Function& function : kFunctions) names.emplace_back(function.name);
  return names;
}

std::vector<std::string> ValueNames(const Scope& scope) {
  std::vector<std::string> names;
  names.reserve(scope.variables.size() + scope.fields.size() + scope.constants.size());
  for (const auto& [name, index] : scope.variables) names.push_back(name);
  for (const auto& [name, variables] : scope.fields) names.push_back(name);
  for (const auto& [name, value] : scope.constants) names.push_back(name);
  names.insert(names.end(), {"x", "y"});
  if (scope.dimension > 2) names.emplace_back("z");
  names.emplace_back("pi");
  return names;
}

// "pi*x" for "pix", or "" if the word is not two names run together.
std::string AsProduct(absl::string_view typed, const std::vector<std::string>& names) {
  if (absl::EqualsIgnoreCase(typed, "x10")) return "*10";  // As in 1.5x10^3.
  for (const std::string& first : names) {
    absl::string_view second = typed;
    if (absl::ConsumePrefix(&second, first) && std::ranges::count(names, second) > 0) {
      return absl::StrCat(first, "*", second);
    }
  }
  return "";
}

// `kind` is "name" or "function". `likely` is what was probably meant, if that is known.
std::string UnknownWord(absl::string_view kind, absl::string_view typed, const std::vector<std::string>& valid,
                        absl::string_view likely) {
  const absl::string_view meant = Translate(typed).value_or(likely);
  return absl::StrFormat("unknown %s %s; did you mean %s? The %ss are %s", kind, Quote(typed),
                         Quote(meant.empty() ? NearestName(typed, valid) : std::string(meant)), kind, ListNames(valid));
}

// Precedence climbing. Each Parse method returns the node of what it has read.
class Parser {
 public:
  Parser(absl::string_view text, std::vector<Token> tokens, const Scope& scope)
      : text_(text), tokens_(std::move(tokens)), scope_(scope) {}

  absl::StatusOr<Formula> ParseAll() && {
    ASSIGN_OR_RETURN(const int root, ParseBinary(kOr));
    if (Peek().Is(")")) return Error(Peek(), "this \")\" has no \"(\" before it");
    if (Peek().kind != Token::kEnd) return ExpectedAfterValue("an operator");
    return Formula{std::move(graph_), root};
  }

 private:
  // A run of operators that bind at least as tightly as `loosest`.
  absl::StatusOr<int> ParseBinary(int loosest) {
    ASSIGN_OR_RETURN(int left, ParseUnary());
    bool after_comparison = false, after_division = false;
    while (const Operator* found = FindOperator(Peek())) {
      if (found->precedence < loosest) break;
      if (after_comparison && found->precedence == kComparison) {
        return Error(Peek(), "comparisons cannot be chained; for 0 < x < 1 write 0 < x && x < 1");
      }
      if (after_division && Peek().implied()) {
        return Error(Peek(), "a product without * is ambiguous after /; for 1/2x write 1/(2*x) or (1/2)*x");
      }
      after_comparison = found->precedence == kComparison;
      after_division = found->op == Op::kDivide;
      Take();
      ASSIGN_OR_RETURN(const int right, ParseBinary(found->precedence + 1));
      left = MakeBinary(*found, left, right);
    }
    return left;
  }

  int MakeBinary(const Operator& binary, int left, int right) {
    if (binary.swapped) std::swap(left, right);
    if (binary.op != Op::kIf) return graph_.Make(binary.op, {left, right});
    const int truth = graph_.Make(Op::kNotEqual, {right, graph_.Constant(0)});
    return binary.precedence == kAnd ? graph_.Make(Op::kIf, {left, truth, graph_.Constant(0)})
                                     : graph_.Make(Op::kIf, {left, graph_.Constant(1), truth});
  }

  // Every recursion passes through here.
  absl::StatusOr<int> ParseUnary() {
    if (depth_ > kMaxNesting) {
      return Error(Peek(), absl::StrFormat("nested more than %d deep; write it as a flat sum or product", kMaxNesting));
    }
    ++depth_;
    absl::StatusOr<int> result = ParseSignedPower();
    --depth_;
    return result;
  }

  absl::StatusOr<int> ParseSignedPower() {
    if (Accept("+")) return ParseUnary();
    if (Accept("-")) {
      ASSIGN_OR_RETURN(const int operand, ParseUnary());
      return graph_.Make(Op::kMultiply, {graph_.Constant(-1), operand});
    }
    if (Accept("!")) {
      ASSIGN_OR_RETURN(const int operand, ParseUnary());
      return graph_.Make(Op::kEqual, {operand, graph_.Constant(0)});
    }
    ASSIGN_OR_RETURN(const int base, ParsePrimary());
    if (Peek().kind == Token::kSuperscript) return graph_.Make(Op::kPower, {base, graph_.Constant(Take().value)});
    if (!Accept("^") && !Accept("**")) return base;
    ASSIGN_OR_RETURN(const int exponent, ParseUnary());
    if (Peek().implied()) {
      return Error(Peek(), "a product without * is ambiguous after ^; for x^2y write x^(2*y) or (x^2)*y");
    }
    return graph_.Make(Op::kPower, {base, exponent});
  }

  absl::StatusOr<int> ParsePrimary() {
    if (Peek().kind == Token::kNumber) return graph_.Constant(Take().value);
    if (Peek().kind == Token::kName) {
      const Token& name = Take();
      return Accept("(") ? ParseCall(name) : Resolve(name);
    }
    if (!Accept("(")) return Expected("a number, a name or \"(\"");
    ASSIGN_OR_RETURN(const int inner, ParseBinary(kOr));
    if (!Accept(")")) return ExpectedAfterValue("an operator or \")\"");
    return inner;
  }

  // From after the opening parenthesis.
  absl::StatusOr<int> ParseCall(const Token& name) {
    const Function* function = FindFunction(name.text);
    if (function == nullptr) return NotAFunction(name);
    if (function->op == Op::kRegion) return ParseRegion();
    std::vector<int> arguments;
    std::string advice;
    if (!Accept(")")) {
      do {
        ASSIGN_OR_RETURN(const int argument, ParseBinary(kOr));
        arguments.push_back(argument);
        if (advice.empty()) advice = AdviceOnComma(Peek());
      } while (Accept(","));
      if (!Accept(")")) return ExpectedAfterValue("an operator, \",\" or \")\"");
    }
    return MakeCall(name, *function, arguments, advice);
  }

  // The end of a message, if the token is a comma that may have been meant as a decimal mark.
  std::string AdviceOnComma(const Token& token) const {
    const auto number = token.Is(",") ? NumberAroundComma(text_, token.text.data() - text_.data()) : std::nullopt;
    return number ? "; " + DecimalCommaAdvice(*number) : "";
  }

  absl::StatusOr<int> MakeCall(const Token& name, const Function& function, const std::vector<int>& arguments,
                               const std::string& advice) {
    if (function.arguments == kTwoOrMore) {
      if (arguments.size() < 2) {
        return Error(name, absl::StrCat(name.text, " takes 2 or more arguments, not ", arguments.size()));
      }
      int result = arguments[0];
      for (size_t i = 1; i < arguments.size(); ++i) result = graph_.Make(function.op, {result, arguments[i]});
      return result;
    }
    if (arguments.size() != function.arguments) {
      return Error(name, absl::StrFormat("%s takes %d argument%s, not %d%s", name.text, function.arguments,
                                         function.arguments == 1 ? "" : "s", arguments.size(), advice));
    }
    return graph_.Make(function.op, arguments);
  }

  absl::StatusOr<int> ParseRegion() {
    if (Peek().kind != Token::kString && Peek().kind != Token::kNumber) {
      return Expected("a name in quotes or a number, as in region(\"steel\") or region(2)");
    }
    const Token& group = Take();
    if (!Accept(")")) return Expected("\")\", as region takes 1 argument");
    if (!scope_.find_region) return Error(group, "region() cannot be used here; it needs a mesh file's groups");
    const absl::StatusOr<int> id =
        scope_.find_region(std::string(group.kind == Token::kString ? group.meaning : group.text));
    if (!id.ok()) return Error(group, id.status().message());
    return graph_.Region(*id);
  }

  absl::StatusOr<int> Resolve(const Token& token) {
    const std::string name(token.meaning);
    if (name == "z" && scope_.dimension < 3) return Error(token, "there is no z on a 2-D mesh; use x and y");
    for (int axis = 0; axis < 3; ++axis) {
      if (name == kCoordinates[axis]) return graph_.Coordinate(axis);
    }
    if (name == "pi") return graph_.Constant(std::numbers::pi);
    if (scope_.constants.contains(name)) return graph_.Constant(scope_.constants.at(name));
    if (scope_.variables.contains(name)) return graph_.Variable(scope_.variables.at(name));
    if (scope_.fields.contains(name)) return graph_.Field(name, scope_.fields.at(name).first_variable);
    if (FindFunction(name) != nullptr) return Error(token, absl::StrCat(name, " is a function; write ", name, "(...)"));
    const std::vector<std::string> names = ValueNames(scope_);
    return Error(token, UnknownWord("name", name, names, AsProduct(name, names)));
  }

  absl::Status NotAFunction(const Token& name) {
    if (!Resolve(name).ok()) return Error(name, UnknownWord("function", name.text, FunctionNames(), ""));
    return Error(name, absl::StrCat(Quote(name.text), " is not a function; to multiply, write ",
                                    Quote(absl::StrCat(name.text, "*(...)"))));
  }

  absl::Status Expected(absl::string_view wanted, absl::string_view remedy = "") const {
    const std::string found = Peek().kind == Token::kEnd ? "the expression ends" : "found " + Quote(Peek().text);
    return Error(Peek(), absl::StrCat("expected ", wanted, ", but ", found, remedy));
  }

  // A value that follows a value is most often a product without its sign.
  absl::Status ExpectedAfterValue(absl::string_view wanted) const {
    const Token& next = Peek();
    if (next.text == "and" || next.text == "or")
      return Expected(wanted, absl::StrCat("; write ", *Translate(next.text)));
    if (next.kind != Token::kName && next.kind != Token::kNumber && !next.Is("(")) return Expected(wanted);
    if (next.kind == Token::kNumber && tokens_[position_ - 1].kind == Token::kNumber) {
      return Expected(wanted, "; write a number without spaces, or * to multiply");
    }
    const std::string product = absl::StrCat(tokens_[position_ - 1].text, "*", next.text);
    return Expected(wanted, absl::StrCat("; to multiply, write ", Quote(product)));
  }

  absl::Status Error(const Token& token, absl::string_view what) const { return ErrorAt(text_, token.text, what); }

  const Token& Peek() const { return tokens_[position_]; }
  const Token& Take() { return tokens_[position_++]; }
  bool Accept(absl::string_view symbol) {
    if (!Peek().Is(symbol)) return false;
    Take();
    return true;
  }

  absl::string_view text_;
  std::vector<Token> tokens_;
  const Scope& scope_;
  Graph graph_;
  size_t position_ = 0;
  int depth_ = 0;
};

}  // namespace

absl::StatusOr<Formula> ParseFormula(absl::string_view text, const Scope& scope) {
  if (text.size() > kMaxLength) {
    return absl::InvalidArgumentError(
        absl::StrFormat("the expression has %d characters; shorten it to at most %d", text.size(), kMaxLength));
  }
  ASSIGN_OR_RETURN(std::vector<Token> tokens, Tokenize(text));
  if (tokens.size() == 1) return absl::InvalidArgumentError("the expression is empty; give a number or a formula");
  return Parser(text, std::move(tokens), scope).ParseAll();
}

bool IsReserved(absl::string_view name) {
  return name == "pi" || std::ranges::count(kCoordinates, name) > 0 || FindFunction(name) != nullptr;
}

}  // namespace leeway::expr
