// The state against manufactured solutions, and the conventions of the boundary.
#include <cmath>

#include "tests/support/problems.h"

namespace leeway {
namespace {

using ::testing::HasSubstr;

std::string GridText(int dimension, int cells) {
  return dimension == 2 ? absl::StrFormat("mesh { rectangle { cells: [%d, %d] } }", cells, cells)
                        : absl::StrFormat("mesh { box { cells: [%d, %d, %d] } }", cells, cells, cells);
}

// The largest distance at a vertex between the mean state under the initial control and `exact`.
double StateError(const v1::Problem& problem, const std::function<double(const Eigen::Vector3d&)>& exact) {
  const Instance instance = Value(Instance::Create(problem, TestResources()));
  const Vector state = Value(instance.model->GatherStates(Batch::All(*instance.rule), instance.initial)).mean;
  double error = 0;
  for (Eigen::Index i = 0; i < state.size(); ++i) {
    error = std::max(error, std::abs(state[i] - exact(instance.model->mesh().vertices.col(i))));
  }
  return error;
}

// The root mean square error of the state s = exp(x + y/2 - z/3) of -div((1 + x) grad s) + (1 + y, -2, 1).grad s + s =
// f.
double ManufacturedError(int dimension, int cells, const std::string& kind, bool advection) {
  const bool flat = dimension == 2;
  const std::string s = flat ? "exp(x + y/2)" : "exp(x + y/2 - z/3)";
  const std::string laplacian = flat ? "1.25" : "(1.25 + 1/9)";
  const std::string transport = !advection ? "0" : flat ? "y" : "(y - 1/3)";
  v1::Problem problem = ParseProblem(GridText(dimension, cells), "pde { diffusion: '1 + x' reaction: '1' }");
  v1::Pde& pde = *problem.mutable_pde();
  pde.set_source(absl::StrCat("(", transport, " - (1 + x)*", laplacian, ")*", s));
  for (int axis = 0; advection && axis < dimension; ++axis) pde.add_velocity(std::array{"1 + y", "-2", "1"}[axis]);
  const std::vector<std::pair<std::string, std::string>> slopes = {{"left", "-1"}, {"right", "1"},   {"bottom", "-1/2"},
                                                                   {"top", "1/2"}, {"front", "1/3"}, {"back", "-1/3"}};
  for (int side = 0; side < 2 * dimension; ++side) {
    v1::Boundary& boundary = *pde.add_boundary();
    boundary.set_where(slopes[side].first);
    const std::string flux = absl::StrCat("(1 + x)*(", slopes[side].second, ")*", s);
    if (kind == "dirichlet") boundary.set_dirichlet(s);
    if (kind == "flux") boundary.set_flux(flux);
    if (kind == "robin") {
      boundary.mutable_robin()->set_coefficient("2 + y");
      boundary.mutable_robin()->set_ambient(absl::StrCat(s, " + ", flux, "/(2 + y)"));
    }
  }
  const Instance instance = Value(Instance::Create(problem, TestResources()));
  const Vector state = Value(instance.model->GatherStates(Batch::All(*instance.rule), instance.initial)).mean;
  const Vector exact = (Eigen::RowVector3d(1, 0.5, -1.0 / 3) * instance.model->mesh().vertices).array().exp();
  return instance.model->space().Norm(state - exact);
}

class Manufactured : public ::testing::TestWithParam<std::tuple<int, std::string, bool>> {};

TEST_P(Manufactured, StateConvergesAtSecondOrder) {
  const auto& [dimension, kind, advection] = GetParam();
  const int cells = dimension == 2 ? 16 : 7;
  const double order = std::log2(ManufacturedError(dimension, cells, kind, advection) /
                                 ManufacturedError(dimension, 2 * cells, kind, advection));
  EXPECT_NEAR(order, 2, 0.15);
}

INSTANTIATE_TEST_SUITE_P(EachBoundaryKind, Manufactured,
                         ::testing::Combine(::testing::Values(2, 3), ::testing::Values("dirichlet", "flux", "robin"),
                                            ::testing::Bool()));

TEST(State, LinearSolutionsAreExactWithRandomData) {
  // s = a + (b/k) x, whose mean under these laws is 1 + 3 E[1/k] x = 1 + 3 log(2) x.
  const v1::Problem problem = ParseProblem(GridText(2, 3), R"pb(
    random {
      key: "a"
      value { normal { mean: 1 } }
    }
    random {
      key: "b"
      value { uniform { min: 2 max: 4 } }
    }
    random {
      key: "k"
      value { uniform { min: 1 max: 2 } }
    }
    pde {
      diffusion: "k"
      boundary { where: "left" dirichlet: "a" }
      boundary { where: "right" flux: "b" }
    }
    sampling { gauss { points: 9 } }
  )pb");
  EXPECT_LT(StateError(problem, [](const Eigen::Vector3d& at) { return 1 + 3 * std::log(2) * at.x(); }), 1e-12);
}

TEST(State, TheControlActsThroughTheGain) {
  // With insulated walls, reaction s = gain u.
  for (const char* control : {"control { initial: '3' }", "control { initial: '3' space: CONTROL_SPACE_CELLWISE }",
                              "control { initial: '1.5' actuators: ['2*(x < 0.5)', '2*(x >= 0.5)'] }"}) {
    const v1::Problem problem = ParseProblem(GridText(2, 4), control, R"pb(
      random {
        key: "g"
        value { uniform { min: 1 max: 3 } }
      }
      pde {
        reaction: "4"
        gain: "g"
        boundary { where: "all" flux: "0" }
      }
      sampling { gauss { points: 2 } }
    )pb");
    EXPECT_LT(StateError(problem, [](const Eigen::Vector3d&) { return 1.5; }), 1e-13) << control;
  }
}

TEST(Boundary, TheLaterEntryWinsOnFacetsAndAtCorners) {
  const v1::Problem problem = ParseProblem(GridText(2, 1), R"pb(
    pde {
      boundary { where: "all" dirichlet: "1" }
      boundary { where: "left" dirichlet: "2" }
      boundary { where: "top" dirichlet: "3" }
      boundary { where: "right" flux: "100" }
    }
  )pb");
  EXPECT_EQ(StateError(problem, [](const Eigen::Vector3d& at) { return at.y() == 1 ? 3 : at.x() == 0 ? 2 : 1; }), 0);
}

TEST(Boundary, AProblemWithNothingToFixTheLevelIsRefused) {
  for (const char* pde : {"pde { boundary { where: 'left' flux: '1' } }",
                          "pde { boundary { where: 'all' dirichlet: '0' } boundary { where: 'all' flux: '0' } }",
                          "pde { reaction: 'x > 2' boundary { where: 'top' robin { coefficient: 'y - 1' } } }"}) {
    const auto instance = Instance::Create(ParseProblem(GridText(2, 4), pde), TestResources());
    EXPECT_THAT(ErrorOf(instance), HasSubstr("singular")) << pde;
    EXPECT_EQ(KeyOf(instance.status()), "pde.boundary");
  }
}

TEST(Boundary, EveryConnectedPieceMustBeFixed) {
  v1::Problem problem = ParseProblem("pde { boundary { where: 'left' dirichlet: '0' } }");
  problem.mutable_mesh()->set_content(
      "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n6\n1 0 0 0\n2 1 0 0\n3 0 1 0\n4 2 0 0\n5 3 0 0\n6 2 1 0\n"
      "$EndNodes\n$Elements\n2\n1 2 2 1 1 1 2 3\n2 2 2 2 2 4 5 6\n$EndElements\n");
  EXPECT_THAT(ErrorOf(Instance::Create(problem, TestResources())), HasSubstr("holds the point (2, 0)"));
  problem.mutable_pde()->set_reaction("region(\"1\")");
  EXPECT_THAT(ErrorOf(Instance::Create(problem, TestResources())), HasSubstr("singular"));
  problem.mutable_pde()->set_reaction("region(\"2\")");
  EXPECT_OK(Instance::Create(problem, TestResources()));
}

TEST(Advection, WarnsOnlyAboveAPecletNumberOfOne) {
  // The longest edge is sqrt(2)/10, so the number is speed / 14.14.
  const auto warnings = [](const char* pde) {
    return Value(Instance::Create(ParseProblem(GridText(2, 10), pde), TestResources())).warnings;
  };
  EXPECT_THAT(warnings("pde { velocity: ['14', '0'] }"), ::testing::IsEmpty());
  EXPECT_THAT(warnings("pde { velocity: ['30', '40'] }"),
              ::testing::ElementsAre(HasSubstr("Peclet number reaches 3.54")));
}

}  // namespace
}  // namespace leeway
