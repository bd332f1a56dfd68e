// fuzz_seeds EXAMPLES OUT writes each fuzzer's first inputs into a folder of its name in OUT.
#include <filesystem>
#include <fstream>
#include <iterator>
#include <string>

#include "absl/strings/str_cat.h"
#include "client/problem/problem_file.h"
#include "tests/core/mesh/gmsh_writer.h"

namespace leeway {
namespace {

class Seeds {
 public:
  explicit Seeds(std::filesystem::path folder) : folder_(std::move(folder)) {}

  void Add(const char* fuzzer, const std::string& input) {
    std::filesystem::create_directories(folder_ / fuzzer);
    std::ofstream(folder_ / fuzzer / absl::StrCat(count_++), std::ios::binary) << input;
  }

 private:
  std::filesystem::path folder_;
  int count_ = 0;
};

// With the names that examples/plate.yaml uses.
Drawing SmallPlate() {
  return {.names = {"1 1 \"clamp\"", "1 2 \"hole\"", "1 3 \"cooled\"", "2 1 \"steel\"", "2 2 \"copper\""},
          .nodes = {{1, {0, 0, 0}}, {2, {2, 0, 0}}, {3, {2, 1, 0}}, {4, {0, 1, 0}}, {9, {1, 0.5, 0}}},
          .elements = {{0, 15, {1}, {1}},
                       {1, 1, {4, 1}, {1}},
                       {1, 1, {1, 2}, {2}},
                       {1, 1, {2, 3}, {3, 7}},
                       {2, 2, {1, 2, 9}, {1}},
                       {2, 2, {2, 3, 9}, {1}},
                       {2, 2, {3, 4, 9}, {2}},
                       {2, 2, {1, 4, 9}, {2, 5}}}};
}

Drawing SmallSolid() {
  return {.names = {"2 1 \"base\"", "3 1 \"tip\""},
          .nodes = {{1, {0, 0, 0}}, {2, {1, 0, 0}}, {3, {0, 1, 0}}, {4, {0, 0, 1}}, {5, {1, 1, 1}}},
          .elements = {{2, 2, {3, 2, 1}, {1}}, {3, 4, {1, 2, 3, 4}, {2}}, {3, 4, {2, 3, 4, 5}, {1, 2}}}};
}

void AddMeshes(Seeds& seeds) {
  for (const Drawing& drawing : {SmallPlate(), SmallSolid()}) {
    for (const int version : {2, 4}) {
      seeds.Add("gmsh", WriteGmsh(drawing, {.version = version}));
      seeds.Add("gmsh", WriteGmsh(drawing, {.version = version, .parametric = true}));
      seeds.Add("gmsh", WriteGmsh(drawing, {.version = version, .binary = true}));
      seeds.Add("gmsh", WriteGmsh(drawing, {.version = version, .binary = true, .big_endian = true, .data_size = 4}));
    }
  }
}

void AddTexts(Seeds& seeds) {
  for (const char* table : {"a,weight\n1.5,1\n-2e3,3\n", "Title\r\n\r\n\"A\";note\r\n1,5;\"x;\"\"y\"\r\n",
                            "b\tg[0]\tg[1]\n0.5\t1\t-1\n", "sep=;\na;weight\n1.000,5;50%\n"}) {
    seeds.Add("csv", table);
  }
  seeds.Add("csv", std::string("\xff\xfe\x61\0\n\0\x31\0\n\0", 10));
  for (const char* formula :
       {"exp(a*cos(1.1*pi*x) + b*sin(1.3*pi*y) + g)", "exp(-((x - a)^2 + (y - b)^2)/(2*sigma^2))",
        "a*region(\"steel\") + 8*region(7)", "if(x > 0.25 && !(y < c) || z == 1, -1, min(a, x, 2))"}) {
    seeds.Add("expression", formula);
  }
  seeds.Add("yaml", "random:\n  a: &u {uniform: {min: 0}}\n  b: {<<: *u}\npde: {velocity: [max(x, y), 0]}\n");
}

void Shrink(v1::Problem& problem) {
  v1::Mesh& mesh = *problem.mutable_mesh();
  if (!mesh.file().empty()) {
    mesh.set_content(WriteGmsh(SmallPlate(), {.version = 2}));
  } else {
    for (int32_t& cells : *(mesh.has_box() ? mesh.mutable_box() : mesh.mutable_rectangle())->mutable_cells()) {
      cells = mesh.has_box() ? 2 : 3;
    }
  }
  for (auto& [name, input] : *problem.mutable_random()) {
    if (input.has_field()) input.mutable_field()->set_terms(2);
  }
  if (problem.sampling().has_scenarios()) {
    problem.mutable_sampling()->mutable_scenarios()->set_content("xi1,xi2,xi3,xi4,weight\n1,2,3,2,1\n2,1,1,3,2\n");
  } else if (problem.random_size() > 3) {
    problem.mutable_sampling()->mutable_sobol()->set_samples(8);
  } else {
    problem.mutable_sampling()->mutable_gauss()->set_points(2);
  }
}

// The example, and a tiny copy of it for each method.
void AddExample(const std::string& path, Seeds& seeds) {
  std::ifstream file(path);
  seeds.Add("yaml", std::string(std::istreambuf_iterator<char>(file), {}) +
                        "\n--set method.admm.batch={size: 2}\n--set control.initial=[1, 2]\n--set objective.l1=null");
  v1::Problem problem = client::ProblemFile::Load(path, {}).value().problem();
  for (const std::string& formula : {problem.pde().diffusion(), problem.objective().target()}) {
    seeds.Add("expression", formula);
  }
  Shrink(problem);
  for (int i = 0; i < v1::Method::descriptor()->field_count(); ++i) {
    v1::Method::GetReflection()->MutableMessage(problem.mutable_method(), v1::Method::descriptor()->field(i));
    problem.set_verify(i == 0);
    seeds.Add("problem", problem.ShortDebugString());
  }
}

}  // namespace
}  // namespace leeway

int main(int count, char** arguments) {
  if (count != 3) return 2;
  leeway::Seeds seeds(arguments[2]);
  leeway::AddMeshes(seeds);
  leeway::AddTexts(seeds);
  for (const auto& entry : std::filesystem::directory_iterator(arguments[1])) {
    if (entry.path().extension() == ".yaml") leeway::AddExample(entry.path(), seeds);
  }
  return 0;
}
