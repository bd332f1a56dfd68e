// Control spaces: norms, the prox, given values and transfer to finer meshes.
#include <random>

#include "core/fem/control_values.h"
#include "tests/support/problems.h"

namespace leeway {
namespace {

using ::testing::HasSubstr;

// A problem on a 4 x 2 grid over [0, 2] x [0, 1].
struct Strip {
  explicit Strip(const std::string& text)
      : problem(ParseProblem("mesh { rectangle { cells: [4, 2] max: [2, 1] } }", text)),
        instance(Value(Instance::Create(problem, TestResources()))) {}

  const ControlSpace& space() const { return instance.model->space(); }

  v1::Problem problem;
  Instance instance;
};

TEST(ControlSpace, ConsistentMassIntegratesLinearFunctionsExactly) {
  const Strip strip("control { mass: MASS_CONSISTENT initial: 'x' }");
  const Vector& u = strip.instance.initial;
  EXPECT_NEAR(strip.space().Dot(u, u), 8.0 / 3, 1e-14);
  EXPECT_LT((strip.space().Riesz(strip.space().Metric(u)) - u).norm(), 1e-13);
}

TEST(ControlSpace, ActuatorsArePricedByTheirShapes) {
  const Strip strip("control { actuators: ['1', '-3*(x < 1)'] } objective { l2: 2 l1: 0.5 }");
  const Vector u = Eigen::Vector2d(1, -1);
  EXPECT_NEAR(strip.space().L2Term(u), 16 + 1, 1e-13);
  EXPECT_NEAR(strip.space().L1Term(u), 0.5 * (2 + 3), 1e-13);
  EXPECT_NEAR(strip.space().Dot(u, u), 2, 1e-15);
  EXPECT_LT((strip.space().Prox(Eigen::Vector2d(4, -1), 1) - Eigen::Vector2d(3, 0)).norm(), 1e-14);
}

TEST(ControlSpace, TheResidualIsThatOfTheProx) {
  const Strip strip("control { min: '-x' max: '0.5 + y' } objective { l1: 0.3 }");
  const ControlSpace& space = strip.space();
  std::mt19937 engine(1);
  std::normal_distribution<double> normal;
  const auto draw = [&] { return Vector(Vector::NullaryExpr(space.size(), [&] { return normal(engine); })); };
  for (int trial = 0; trial < 50; ++trial) {
    const Vector u = space.Prox(draw(), 1);
    const Vector gradient = draw();
    EXPECT_LT((space.Residual(u, gradient, 0.7) - (u - space.Prox(u - 0.7 * gradient, 0.7))).norm(), 1e-14);
  }
}

TEST(ControlSpace, ATinyGradientIsNotRoundedAway) {
  const Strip strip("control { initial: '1e9' }");
  const Vector gradient = Vector::Constant(strip.space().size(), 1e-12);
  EXPECT_NEAR(strip.space().Stationarity(strip.instance.initial, gradient), std::sqrt(2) * 1e-12, 1e-25);
}

TEST(ControlSpace, FractionsAreByMeasure) {
  const Strip strip("control { space: CONTROL_SPACE_CELLWISE max: '1' initial: '(x > 0.5)*(0.5 + (x > 1.5))' }");
  EXPECT_DOUBLE_EQ(strip.space().NonzeroFraction(strip.instance.initial), 0.75);
  EXPECT_DOUBLE_EQ(strip.space().AtBoundsFraction(strip.instance.initial), 0.25);
}

TEST(ControlTransfer, KeepsTheFunction) {
  for (const char* space : {"mass: MASS_CONSISTENT", "space: CONTROL_SPACE_CELLWISE"}) {
    const Strip strip(absl::StrCat("control { initial: 'sin(3*x) + y' ", space, " }"));
    const RefinedModel refined = Value(strip.instance.Refine(2));
    EXPECT_DOUBLE_EQ(refined.model->mesh_size(), strip.instance.model->mesh_size() / 4);
    EXPECT_NEAR(refined.model->space().L2Norm(refined.transfer(strip.instance.initial)),
                strip.space().L2Norm(strip.instance.initial), 1e-14);
  }
}

absl::StatusOr<GivenControl> ReadTable(const Strip& strip, const std::string& content) {
  v1::ControlValues values;
  values.set_content(content);
  return ReadControl(values, strip.instance.model->basis());
}

TEST(ControlValues, RowsMayComeInAnyOrder) {
  const Strip strip("control { initial: 'x + 10*y' }");
  std::string table = "control,y,x\n";
  for (int i = 4; i >= 0; --i) {
    for (int j = 0; j <= 2; ++j) absl::StrAppend(&table, 0.5 * i + 5 * j, ",", 0.5 * j, ",", 0.5 * i, "\n");
  }
  const GivenControl given = Value(ReadTable(strip, table));
  EXPECT_FALSE(given.from_another_mesh);
  EXPECT_EQ(given.values, strip.instance.initial);
}

TEST(ControlValues, OtherPointsGiveTheNearestValue) {
  const Strip strip("control { initial: 'if(x < 0.9, 5, 7)' }");
  const GivenControl given = Value(ReadTable(strip, "x,y,control\n0,0.5,5\n1.8,0.5,7\n"));
  EXPECT_TRUE(given.from_another_mesh);
  EXPECT_EQ(given.values, strip.instance.initial);
}

TEST(ControlValues, ActuatorsGoByIndex) {
  const Strip strip("control { actuators: ['1', 'x'] }");
  EXPECT_EQ(Value(ReadTable(strip, "index,control\n1,4\n0,3\n")).values, Eigen::Vector2d(3, 4));
  EXPECT_THAT(ErrorOf(ReadTable(strip, "index,control\n1,4\n1,3\n")), HasSubstr("each once"));
  EXPECT_THAT(ErrorOf(ReadTable(strip, "index,control\n0,4\n")), HasSubstr("2 actuators"));
}

}  // namespace
}  // namespace leeway
