// Problem files and --set: what they mean, and what is said when they are wrong.
#include "client/problem/problem_file.h"

#include <filesystem>

#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "client/problem/yaml.h"
#include "tests/client/scratch_folder.h"
#include "tests/support/status.h"

namespace leeway::client {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::StartsWith;
using Sets = std::vector<std::string>;

constexpr char kProblem[] = R"(name: heat
mesh:
  rectangle: {cells: [4, 4]}
random:
  a: {uniform: {min: -1, max: 1}}
pde:
  diffusion: exp(a)
  boundary:
    - {where: left, dirichlet: 0}
    - where: 11
      flux: 1.50
control:
  min: -6
objective:
  l2: 1E-04
sampling:
  gauss: {points: 5}
method: admm
)";

v1::Problem Parsed(const std::string& text, const Sets& sets = {}) {
  return Value(ProblemFile::Parse(text, "p.yaml", sets)).problem();
}
std::string Meaning(const std::string& text, const Sets& sets = {}) { return Parsed(text, sets).ShortDebugString(); }
std::string Complaint(const std::string& text, const Sets& sets = {}) {
  return ErrorOf(ProblemFile::Parse(text, "p.yaml", sets));
}
std::string Located(const std::string& key, const Sets& sets = {}) {
  return ErrorOf(Value(ProblemFile::Parse(kProblem, "p.yaml", sets)).Locate(KeyError(key, "bad")));
}

TEST(ProblemFile, ReadsEveryExample) {
  int count = 0;
  for (const auto& entry : std::filesystem::directory_iterator("examples")) {
    if (entry.path().extension() != ".yaml") continue;
    EXPECT_TRUE(Value(ProblemFile::Load(entry.path(), {})).problem().has_mesh()) << entry.path();
    ++count;
  }
  EXPECT_GT(count, 0);
}

TEST(ProblemFile, KeepsTheExactTextOfANumberThatIsAnExpression) {
  const v1::Problem problem = Parsed(kProblem);
  EXPECT_EQ(problem.pde().boundary(1).where(), "11");
  EXPECT_EQ(problem.pde().boundary(1).flux(), "1.50");
  EXPECT_EQ(problem.objective().l2(), 1e-4);
  EXPECT_EQ(problem.random().at("a").uniform().min(), -1);
}

TEST(ProblemFile, TakesEnumsByTheirShortNames) {
  EXPECT_EQ(Parsed("control: {space: cellwise}").control().space(), v1::CONTROL_SPACE_CELLWISE);
  EXPECT_EQ(Meaning("method: {admm: {rule: printed}}"), "method { admm { rule: RULE_PRINTED } }");
  EXPECT_THAT(Complaint("control: {space: nodel}"),
              StartsWith(R"(p.yaml:1: control.space: unknown value "nodel"; did you mean "nodal"?)"));
  EXPECT_THAT(Complaint("control: {space: unspecified}"), HasSubstr("unknown value"));
}

TEST(ProblemFile, TakesABareNameForAChoice) {
  for (const char* text : {"method: admm", "method:\n  admm:\n", "method: {admm: {}}", "method: {admm: null}"}) {
    EXPECT_EQ(Meaning(text), "method { admm { } }") << text;
  }
  EXPECT_TRUE(Parsed("objective: {risk: cvar}").objective().risk().has_cvar());
  EXPECT_THAT(Complaint("\nmethod: amm"), StartsWith(R"(p.yaml:2: method: unknown name "amm"; did you mean "admm"?)"));
}

TEST(ProblemFile, TellsALeftOutValueFromAForgottenOne) {
  EXPECT_EQ(Meaning("sampling:\nseed: null\nverify: ~\n"), "");
  EXPECT_EQ(Complaint("objective:\n  l2:\n  l1: 1"),
            "p.yaml:2: objective.l2: expected a finite number, but the value is missing");
  EXPECT_THAT(Complaint("pde: {boundary: [{where: all, flux: null}]}"), HasSubstr("flux: expected a single value"));
}

TEST(ProblemFile, TakesAnIntegerInAnyNotationIfItIsWhole) {
  EXPECT_EQ(Parsed("stop: {iterations: 1e3}").stop().iterations(), 1000);
  EXPECT_EQ(Parsed("stop: {iterations: 010}").stop().iterations(), 10);
  EXPECT_EQ(Parsed("seed: 18446744073709551615").seed(), UINT64_MAX);
  for (const char* text : {"seed: 1.5", "seed: -1", "seed: 1e19", "mesh: {refine: 3e9}", "mesh: {refine: two}"}) {
    EXPECT_THAT(Complaint(text), HasSubstr("expected a whole number")) << text;
  }
}

TEST(ProblemFile, RefusesAValueOfTheWrongType) {
  EXPECT_EQ(
      Complaint("objective:\n  l2: small"),
      R"(p.yaml:2: objective.l2: expected a finite number, not "small"; write it like 2.5e-4, with no formula or unit)");
  EXPECT_THAT(Complaint("objective: {l2: .nan}"), HasSubstr("finite"));
  EXPECT_THAT(Complaint("objective: {l2: 1e999}"), HasSubstr("finite"));
  EXPECT_THAT(Complaint("mesh: {box: {cells: 4}}"), HasSubstr("mesh.box.cells: expected a list"));
  EXPECT_THAT(Complaint("pde: {source: [1]}"), HasSubstr("pde.source: expected a single value, not a list"));
  EXPECT_THAT(Complaint("stop: 100"), HasSubstr("stop: expected a mapping with keys from iterations"));
  EXPECT_THAT(Complaint("verify: 2"), HasSubstr("true or false"));
  EXPECT_THAT(Complaint("- mesh"), HasSubstr("expected a problem"));
  EXPECT_EQ(Complaint("# nothing\n"), "p.yaml:1: the file is empty");
}

TEST(ProblemFile, RefusesUnknownRepeatedAndClashingKeys) {
  EXPECT_THAT(Complaint("pde:\n\n  difusion: 1"),
              StartsWith(R"(p.yaml:3: pde.difusion: unknown key "difusion"; did you mean "diffusion"?)"));
  EXPECT_THAT(Complaint("pde:\n  gain: 1\n  gain: 2"),
              StartsWith("p.yaml:3: pde.gain: this key is repeated, first on line 2"));
  EXPECT_THAT(Complaint("constants: {a: 1, a: 2}"), HasSubstr("constants.a: this key is repeated"));
  EXPECT_EQ(Complaint("method:\n  admm:\n  pgd:"), "p.yaml:3: method.pgd: give only one of admm and pgd");
  EXPECT_THAT(Complaint("mesh: {content: abc}"), HasSubstr("mesh.content: this is not typed"));
}

TEST(ProblemFile, JoinsAnExpressionThatYamlCutsAtItsCommas) {
  EXPECT_THAT(Parsed("pde: {velocity: [if(x > 0, max(x,y), 1), 0]}").pde().velocity(),
              ElementsAre("if(x > 0, max(x, y), 1)", "0"));
  EXPECT_EQ(Meaning("pde: {source: if(x, min(1, 1, 1), 1), gain: 2}"),
            R"-(pde { source: "if(x, min(1, 1, 1), 1)" gain: "2" })-");
  EXPECT_THAT(Parsed("pde: {velocity: ['sin(x', y]}").pde().velocity(), ElementsAre("sin(x", "y"));
  EXPECT_EQ(Meaning("pde: {source: sin(x, gain: 2}"), R"(pde { source: "sin(x" gain: "2" })");
}

TEST(ProblemFile, RefusesWhatYamlWouldMisread) {
  for (const char* value : {"!x + 1", "! (x > 0)", "!(x > 0)", "&a ! x"}) {
    EXPECT_THAT(Complaint(std::string("pde:\n  gain: ") + value), AllOf(StartsWith("p.yaml:2: "), HasSubstr("quotes")))
        << value;
  }
  EXPECT_THAT(Complaint("name: \"open\nseed: 2\n"), HasSubstr("a quote is not closed"));
  EXPECT_THAT(Complaint("seed: 1\n---\nseed: 2"), StartsWith("p.yaml:3: a second YAML document"));
  EXPECT_THAT(Complaint("  seed: 1\nverify: true"), StartsWith("p.yaml:2: "));
  EXPECT_THAT(Complaint("{seed: 1}, {verify: true}"), HasSubstr("not valid YAML"));
  EXPECT_THAT(Complaint("seed: 1\n\x04verify: true"), StartsWith("p.yaml:2: YAML text cannot hold"));
  EXPECT_THAT(Complaint("```yaml\nseed: 1\n```"), HasSubstr("remove the lines of ```"));
  EXPECT_THAT(Complaint("objective: {l2:1}"), HasSubstr("needs a space"));
  EXPECT_THAT(Complaint("mesh: {box: {cells: [1, 2}}"), HasSubstr("not valid YAML"));
}

TEST(ProblemFile, ReadsTheSameHoweverItWasSaved) {
  std::string little_endian = "\xFF\xFE";
  std::string big_endian = "\xFE\xFF";
  for (const char c : std::string(kProblem)) {
    little_endian += {c, '\0'};
    big_endian += {'\0', c};
  }
  const std::string plain = kProblem;
  for (const std::string& text :
       {"\xEF\xBB\xBF" + plain, little_endian, big_endian, little_endian.substr(2), "# 20 \xB0" + ("C\n" + plain),
        absl::StrReplaceAll(plain, {{"\n", "\r\n"}}), absl::StrReplaceAll(plain, {{"\n", "\r"}}),
        absl::StrReplaceAll(plain, {{"min: -1", "min: \u22121"}}), "---\n" + plain + "...\n", plain + "---\n"}) {
    EXPECT_EQ(Meaning(text), Meaning(plain));
  }
  EXPECT_EQ(Parsed("name: caf\xE9").name(), "café");
  EXPECT_THAT(Value(ProblemFile::Parse("name: caf\xE9", "p.yaml", {})).warnings(), ElementsAre(HasSubstr("Latin-1")));
  EXPECT_EQ(Meaning(absl::StrReplaceAll(plain, {{" ", "\u00a0"}})), Meaning(plain));
  EXPECT_EQ(Parsed("name: essai\u00a0:\u00a0un").name(), "essai\u00a0:\u00a0un");
  EXPECT_EQ(Meaning("{\n\t\"stop\":{\"iterations\":\"7\"},\n\t\"verify\":true}"),
            "stop { iterations: 7 } verify: true");
}

TEST(ProblemFile, TakesTabsUnlessTheirWidthMatters) {
  const std::string plain = kProblem;
  for (const std::string& text :
       {absl::StrReplaceAll(plain, {{"  ", "\t"}}), absl::StrReplaceAll(plain, {{"\n    ", "\n\t"}}),
        absl::StrReplaceAll(plain, {{": ", ":\t"}, {"\n", "\t\n"}}),
        absl::StrReplaceAll(plain, {{"  ", "\u00a0\u00a0"}})}) {
    EXPECT_EQ(Meaning(text), Meaning(plain)) << text;
  }
  EXPECT_THAT(Complaint("method:\n  admm:\n\tmu: 1"), AllOf(StartsWith("p.yaml:3: "), HasSubstr("not tabs")));
}

TEST(ProblemFile, TakesKeysAndNamesInAnyCase) {
  EXPECT_EQ(Meaning("Objective: {L2: 1}\nMETHOD: ADMM\nsampling: {Monte-Carlo: {Samples: 2}}\nlinearSolver: Direct"),
            Meaning("objective: {l2: 1}\nmethod: admm\nsampling: {monte_carlo: {samples: 2}}\nlinear_solver: direct"));
  EXPECT_EQ(
      Meaning("Objective: {L2: 1, L1: 2}\nmethod: ADMM", {"objective.l2=3", "OBJECTIVE.L1=null", "method.admm.Mu=1"}),
      "objective { l2: 3 } method { admm { mu: 1 } }");
  EXPECT_EQ(Meaning("", {"stop={Seconds: 1}", "stop.seconds=2"}), "stop { seconds: 2 }");
  EXPECT_EQ(Parsed("constants: {K: 1, k: 2, Min: 3}").constants().at("K"), 1);
  EXPECT_TRUE(Parsed("random: {Uniform: {Normal: {Mean: 1}}}").random().at("Uniform").has_normal());
  EXPECT_EQ(Complaint("objective:\n  l2: 1\n  L2: 2"),
            R"(p.yaml:3: objective.l2: this key is repeated, as "l2" and "L2"; give it once)");
}

TEST(ProblemFile, TakesADecimalCommaThatCannotBeASeparator) {
  EXPECT_EQ(Meaning("objective:\n  l2: 0,001\n  l1: 1,5E\u221201"), "objective { l2: 0.001 l1: 0.15 }");
  EXPECT_EQ(Meaning("objective: {l2: 0,5, l1: 1,5}"), "objective { l2: 0.5 l1: 1.5 }");
  EXPECT_EQ(Meaning("", {"constants={a: -0,5}", "stop.seconds=2,5"}),
            Meaning("constants: {a: -0.5}\nstop: {seconds: 2.5}"));
  EXPECT_EQ(Parsed("pde: {source: 0,5*max(x, y), gain: 1}").pde().source(), "0,5*max(x, y)");
  EXPECT_THAT(Complaint("objective: {l2: 1,234}"), HasSubstr("write 1.234 or 1234"));
  EXPECT_THAT(Complaint("objective:\n  l2: 1.234,5"), HasSubstr("no thousands separator"));
  EXPECT_THAT(Complaint("stop: {iterations: 1,000}"), HasSubstr("a whole number, with no comma"));
}

TEST(ProblemFile, WarnsOfASeparatorThatMayBeADecimalComma) {
  const auto warnings = [](const char* text) { return Value(ProblemFile::Parse(text, "p.yaml", {})).warnings(); };
  for (const char* text : {"control: {actuators: [x < 0,5, x > 0,5]}", "control: {actuators: [x<0,5,x>0,5]}",
                           "mesh: {box: {max: [0,5, 2]}}", "pde:\n  gain: max(x, 0,5)", "pde: {gain: min(0,5*x, y)}",
                           "pde: {velocity: [max(x, 0,5), 0]}", "control: {initial: [0,5, 1]}"}) {
    EXPECT_THAT(warnings(text), ElementsAre(HasSubstr(R"(if "0,5" is one number, write 0.5)"))) << text;
  }
  for (const char* text :
       {kProblem, "mesh: {box: {cells: [2,2, 2], max: [2,1,1]}}", "pde: {gain: max(0,5*x)}", "pde: {gain: if(x<1,2,3)}",
        "pde: {gain: max(a1,2,0.5,1)}", "control: {actuators: ['1','2']}"}) {
    EXPECT_THAT(warnings(text), ::testing::IsEmpty()) << text;
  }
  const ProblemFile file = Value(ProblemFile::Parse("mesh: {rectangle: {max: [1,5,2]}}", "p.yaml", {}));
  EXPECT_THAT(ErrorOf(file.Locate(KeyError("mesh.rectangle.max", "is too long"))), HasSubstr("write 1.5"));
}

TEST(ProblemFile, WarnsOfASetThatMayNotDoWhatWasMeant) {
  const auto warnings = [](const Sets& sets) { return Value(ProblemFile::Parse(kProblem, "p.yaml", sets)).warnings(); };
  EXPECT_THAT(warnings({"random.A.uniform.max=2"}), ElementsAre(HasSubstr(R"(uses this name; did you mean "a"?)")));
  EXPECT_THAT(warnings({"constants.ex=2"}), ElementsAre(HasSubstr("constants.ex: no expression uses this name")));
  EXPECT_THAT(warnings({"pde="}), ElementsAre(HasSubstr("pde: the value is empty")));
  EXPECT_THAT(warnings({"stop={iterations: 10.000}"}),
              ElementsAre(HasSubstr("if it separates thousands, write 10000")));
  for (const Sets& sets :
       std::vector<Sets>{{"constants={c: 1, k_1: 2, t: 3}", "pde.source=2c + 1e3k_1 - 1e-3t"},
                         {"random.a=normal", "pde={}", "method.admm=", "sampling=null", "pde.gain=a"},
                         {"stop={iterations: 10.0, seconds: 1.500}"}}) {
    EXPECT_THAT(warnings(sets), ::testing::IsEmpty()) << sets[0];
  }
}

TEST(ProblemFile, TakesTrueAndFalseForTheReducedBasis) {
  EXPECT_EQ(Meaning("reduced_basis: true"), "reduced_basis { }");
  EXPECT_EQ(Meaning("reduced_basis: {max_size: 3}", {"reduced_basis=false"}), "");
  EXPECT_EQ(Meaning("reduced_basis: true", {"reduced_basis.max_size=3"}), "reduced_basis { max_size: 3 }");
}

TEST(ProblemFile, ExpandsAliasesAndMergeKeys) {
  const v1::Problem problem =
      Parsed("random:\n  a: {normal: &n {mean: 2, stddev: 3}}\n  b: {normal: {<<: *n, mean: 5}}\n  c: {normal: *n}");
  EXPECT_EQ(problem.random().at("b").ShortDebugString(), "normal { mean: 5 stddev: 3 }");
  EXPECT_EQ(problem.random().at("c").ShortDebugString(), "normal { mean: 2 stddev: 3 }");
  EXPECT_THAT(Complaint("pde: &p {gain: *p}"), HasSubstr("contains it"));
}

TEST(ProblemFile, LimitsSizeDepthAndAliases) {
  const auto nested = [](size_t depth) { return "name: " + std::string(depth - 1, '[') + std::string(depth - 1, ']'); };
  EXPECT_THAT(Complaint(nested(kMaxYamlDepth)), HasSubstr("expected a single value"));
  EXPECT_THAT(Complaint(nested(kMaxYamlDepth + 1)), HasSubstr("nested deeper"));
  EXPECT_THAT(Complaint(nested(1'000'000)), HasSubstr("nested deeper"));
  EXPECT_THAT(Complaint(std::string(kMaxYamlBytes + 1, '#')), HasSubstr("limit of 4 MiB"));

  std::string doubling = "a0: &a0 [x, x]\n";
  for (int i = 1; i < 30; ++i) absl::StrAppendFormat(&doubling, "a%d: &a%d [*a%d, *a%d]\n", i, i, i - 1, i - 1);
  EXPECT_THAT(Complaint(doubling), HasSubstr("aliases expanded"));
  std::string repeated = "name: &a " + std::string(100'000, 'x') + "\npde:\n  velocity:\n";
  for (int i = 0; i < 200; ++i) repeated += "  - *a\n";
  EXPECT_THAT(Complaint(repeated), HasSubstr("aliases expanded"));
}

TEST(ProblemFile, ReadsTheFilesThatItNamesFromItsOwnFolder) {
  const ScratchFolder folder;
  folder.Write("m.msh", "mesh");
  folder.Write("s.csv", "rows");
  folder.Write("u.CSV", "values");
  const std::string path = folder.Write("p.yaml", R"(mesh: {file: m.msh}
sampling: {scenarios: {file: s.csv}}
control: {initial: u.CSV}
monitor: {reference: {file: s.csv}})");
  const ProblemFile file = Value(ProblemFile::Load(path, {}));
  EXPECT_EQ(file.problem().mesh().content(), "mesh");
  EXPECT_EQ(file.problem().sampling().scenarios().content(), "rows");
  EXPECT_EQ(file.problem().control().ShortDebugString(), R"(initial_values { file: "u.CSV" content: "values" })");
  EXPECT_EQ(file.problem().monitor().reference_values().content(), "rows");
  EXPECT_EQ(ErrorOf(file.Locate(KeyError("control.initial_values.content", "bad"))),
            path + ":3: control.initial.file: bad");

  const auto mesh = [&](const std::string& name) { return ProblemFile::Load(path, {"mesh.file=" + name}); };
  EXPECT_EQ(Value(mesh("s.csv")).problem().mesh().content(), "rows");
  EXPECT_THAT(Value(mesh("examples/plate.msh")).problem().mesh().content(), StartsWith("$MeshFormat"));
  EXPECT_THAT(ErrorOf(mesh("none.msh")), StartsWith("--set mesh.file=none.msh: mesh.file: cannot read"));
  EXPECT_THAT(ErrorOf(mesh("examples")), HasSubstr("folder"));
  EXPECT_THAT(ErrorOf(mesh(folder.Write("empty.msh", ""))), HasSubstr("is empty"));
  EXPECT_THAT(Parsed("control: {initial: [1, 2]}").control().initial_values().values(), ElementsAre(1, 2));
}

TEST(ProblemFile, PointsAtTheKeyOfAServersErrorOrElseAtTheNearestAroundIt) {
  EXPECT_EQ(Located("pde.boundary[1].flux"), "p.yaml:11: pde.boundary[1].flux: bad");
  EXPECT_EQ(Located("pde.boundary[0].robin.ambient"), "p.yaml:9: pde.boundary[0].robin.ambient: bad");
  EXPECT_EQ(Located("random.a.uniform.max"), "p.yaml:5: random.a.uniform.max: bad");
  EXPECT_EQ(Located("method.admm.mu"), "p.yaml:18: method.admm.mu: bad");
  EXPECT_EQ(Located("stop.seconds"), "p.yaml:1: stop.seconds: bad");
  EXPECT_EQ(Located("control.min", {"control.min=9"}), "--set control.min=9: control.min: bad");
  EXPECT_EQ(Located("mesh", {"mesh=null"}), "--set mesh=null: mesh: bad");
}

TEST(Set, ReplacesAWholeValue) {
  EXPECT_EQ(Parsed(kProblem, {"sampling={monte_carlo: {samples: 500}}"}).sampling().ShortDebugString(),
            "monte_carlo { samples: 500 }");
  EXPECT_TRUE(Parsed(kProblem, {"method=pgd"}).method().has_pgd());
  EXPECT_EQ(Parsed(kProblem, {"objective.l2=1", "objective.l2=2"}).objective().l2(), 2);
  EXPECT_EQ(Parsed(kProblem, {"pde.source=if(x == 1, 2, 3)"}).pde().source(), "if(x == 1, 2, 3)");
}

TEST(Set, CreatesMissingParents) {
  EXPECT_EQ(Parsed(kProblem, {"stop.iterations=5"}).stop().iterations(), 5);
  EXPECT_EQ(Parsed(kProblem, {"method.admm.mu=0.4"}).method().ShortDebugString(), "admm { mu: 0.4 }");
  EXPECT_EQ(Parsed(kProblem, {"random.b.normal.mean=3"}).random().at("b").normal().mean(), 3);
  EXPECT_EQ(Parsed(kProblem, {"constants.k=3"}).constants().at("k"), 3);
}

TEST(Set, RemovesWithNull) {
  EXPECT_FALSE(Parsed(kProblem, {"sampling=null"}).has_sampling());
  EXPECT_FALSE(Parsed(kProblem, {"control.min=null"}).control().has_min());
  EXPECT_TRUE(Parsed(kProblem, {"method.admm=null", "method.pgd.step=1"}).method().has_pgd());
  EXPECT_EQ(Meaning(kProblem, {"stop.seconds=null", "method.pgd.step=null"}), Meaning(kProblem));
}

TEST(Set, ReachesIntoLists) {
  EXPECT_EQ(Parsed(kProblem, {"pde.boundary[1].where=top"}).pde().boundary(1).where(), "top");
  EXPECT_THAT(Parsed(kProblem, {"mesh.rectangle.cells.0=8"}).mesh().rectangle().cells(), ElementsAre(8, 4));
  EXPECT_EQ(Parsed(kProblem, {"pde.boundary[2]={where: top, flux: 1}"}).pde().boundary_size(), 3);
  EXPECT_EQ(Parsed(kProblem, {"pde.boundary[0]=null"}).pde().boundary(0).where(), "11");
  EXPECT_THAT(Complaint(kProblem, {"pde.boundary[3].where=top"}), HasSubstr("pde.boundary[3]: the list's length is 2"));
  EXPECT_THAT(Complaint(kProblem, {"pde.boundary[2]=null"}), HasSubstr("length is 2"));
}

TEST(Set, NamesItselfInErrors) {
  EXPECT_THAT(Complaint(kProblem, {"objectiv.l2=1"}), StartsWith("--set objectiv.l2=1: objectiv: unknown key"));
  EXPECT_THAT(Complaint(kProblem, {"objective.l3=null"}), HasSubstr("unknown key"));
  EXPECT_THAT(Complaint(kProblem, {"objective.l2"}), HasSubstr("KEY=VALUE"));
  EXPECT_THAT(Complaint(kProblem, {"objective.l2="}), HasSubstr("the value is missing"));
  EXPECT_THAT(Complaint(kProblem, {"objective.l2.x=1"}), HasSubstr("single value"));
  EXPECT_THAT(Complaint(kProblem, {"stop={a"}), StartsWith("--set stop={a: not valid YAML"));
  EXPECT_THAT(Complaint(kProblem, {"sampling.sobol.samples=8"}), HasSubstr("--set sampling.gauss=null"));
}

}  // namespace
}  // namespace leeway::client
