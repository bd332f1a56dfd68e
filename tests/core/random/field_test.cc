// Karhunen-Loeve fields against their covariances and against dense eigenproblems.
#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "absl/strings/str_format.h"
#include "core/linalg/dense.h"
#include "core/random/covariance.h"
#include "core/random/lanczos.h"
#include "tests/core/random/inputs.h"

namespace leeway {
namespace {

using std::numbers::pi;
using ::testing::HasSubstr;

constexpr GridShape kSquare;
constexpr GridShape kCube{.dimension = 3};
constexpr GridShape kOblong{.divisions = {3, 2, 1}, .min = {1, -1, 0}, .max = {3, 0, 0}};

std::string FieldText(const std::string& text) { return Input("g", "field { covariance: COVARIANCE_" + text + " }"); }

class TestField {
 public:
  TestField(const std::string& text, const Mesh& mesh) : inputs_(Value(TryInputs(FieldText(text), mesh))) {}
  TestField(const std::string& text, const GridShape& shape) : TestField(text, Value(MakeGrid(shape))) {}

  Eigen::MatrixXd Modes(const Eigen::Matrix3Xd& points) const { return inputs_->FieldModes("g", points); }
  double Covariance(const Eigen::Vector3d& a, const Eigen::Vector3d& b) const {
    return Modes(a).cwiseProduct(Modes(b)).sum();
  }
  double kept() const { return inputs_->inputs()[0].variance_kept; }

  // The mean over the box of mode i times mode j, by a Gauss rule. The diagonal holds the eigenvalues over the measure.
  Eigen::MatrixXd Gram(const GridShape& box, int points) const {
    const Quadrature line = UnitRule(points);
    const int count = points * points * (box.dimension == 3 ? points : 1);
    Eigen::Matrix3Xd positions = Eigen::Matrix3Xd::Zero(3, count);
    std::vector<double> weights(count, 1);
    for (int p = 0; p < count; ++p) {
      for (int axis = 0, rest = p; axis < box.dimension; ++axis, rest /= points) {
        positions(axis, p) = std::lerp(box.min[axis], box.max[axis], line.points[rest % points]);
        weights[p] *= line.weights[rest % points];
      }
    }
    const Eigen::MatrixXd modes = Modes(positions);
    const Eigen::Index terms = modes.rows();
    Eigen::MatrixXd gram = Eigen::MatrixXd::Zero(terms, terms);
    double* sums = gram.data();
    for (int p = 0; p < count; ++p) {
      const double* values = modes.data() + p * terms;
      for (int i = 0; i < terms * terms; ++i) sums[i] += weights[p] * values[i / terms] * values[i % terms];
    }
    return gram;
  }

  static Quadrature UnitRule(int points) {
    return InputsFromText(Input("u", "uniform {}"))->distribution(0).Gauss(points);
  }

 private:
  std::shared_ptr<const RandomInputs> inputs_;
};

double BesselMatern(double smoothness, double r) {
  const double z = std::sqrt(2 * smoothness) * r;
  return 2 * std::pow(z / 2, smoothness) * std::cyl_bessel_k(smoothness, z) / std::tgamma(smoothness);
}

// Falling, on the unit square or cube: products of the eigenvalues on a line, where Gauss points converge fast.
std::vector<double> GaussianEigenvalues(double length, int dimension) {
  const Quadrature line = TestField::UnitRule(length < 0.1 ? 200 : 30);
  const Eigen::Index size = line.points.size();
  const Eigen::MatrixXd matrix = Eigen::MatrixXd::NullaryExpr(size, size, [&](Eigen::Index i, Eigen::Index j) {
    return std::sqrt(line.weights[i] * line.weights[j]) *
           std::exp(-std::pow((line.points[i] - line.points[j]) / length, 2) / 2);
  });
  const Eigen::VectorXd factors = SymmetricEigenpairs(matrix).values.tail(20);
  std::vector<double> products = {1};
  for (int axis = 0; axis < dimension; ++axis) {
    for (const double product : std::exchange(products, {})) {
      for (const double factor : factors) products.push_back(product * factor);
    }
  }
  std::sort(products.rbegin(), products.rend());
  return products;
}

// Falling, on the unit square, by Galerkin's method with a constant on each of cells x cells squares.
std::vector<double> DenseMaternEigenvalues(double smoothness, double length, int cells) {
  // The integral over two squares, i and j apart. The distance along an axis has a triangular law.
  const Quadrature line = TestField::UnitRule(4);
  std::vector<std::pair<double, double>> offsets;
  offsets.reserve(8);
  for (int i = 0; i < 8; ++i) {
    offsets.emplace_back((i < 4 ? 1 : -1) * line.points[i % 4], (1 - line.points[i % 4]) * line.weights[i % 4]);
  }
  std::vector<double> entry(cells * cells);
  for (int i = 0; i < cells * cells; ++i) {
    const int across = i % cells, up = i / cells;
    for (const auto& [dx, wx] : offsets) {
      for (const auto& [dy, wy] : offsets) {
        entry[i] +=
            wx * wy * BesselMatern(smoothness, std::hypot(across + dx, up + dy) / cells / length) / cells / cells;
      }
    }
  }
  // Eigenfunctions are even or odd along each axis, so a quarter of the square is enough.
  const int half = cells / 2;
  std::vector<double> values;
  for (const auto& signs : {std::pair(1, 1), {1, -1}, {-1, 1}, {-1, -1}}) {
    const auto folded = [&](Eigen::Index i, Eigen::Index j) {
      const auto x = std::abs(i % half - j % half), mirror_x = i % half + j % half + 1;
      const auto y = std::abs(i / half - j / half) * cells, mirror_y = (i / half + j / half + 1) * cells;
      return entry[x + y] + signs.first * entry[mirror_x + y] +
             signs.second * (entry[x + mirror_y] + signs.first * entry[mirror_x + mirror_y]);
    };
    const Eigenpairs pairs = SymmetricEigenpairs(Eigen::MatrixXd::NullaryExpr(half * half, half * half, folded));
    values.insert(values.end(), pairs.values.begin(), pairs.values.end());
  }
  std::sort(values.rbegin(), values.rend());
  return values;
}

// The modes must be orthogonal, and their squares must integrate to the eigenvalues.
void ExpectSpectrum(const Eigen::MatrixXd& gram, const std::vector<double>& eigenvalues, double tolerance) {
  for (int i = 0; i < gram.rows(); ++i) {
    EXPECT_NEAR(gram(i, i) / eigenvalues[i], 1, tolerance) << "term " << i;
    for (int j = 0; j < i; ++j) EXPECT_NEAR(gram(i, j) / std::sqrt(gram(i, i) * gram(j, j)), 0, tolerance);
  }
}

TEST(ExponentialField, ModesAreOrthogonalAndFallAndHoldTheVarianceKept) {
  for (const GridShape& box : {kOblong, GridShape{.dimension = 3, .max = {1, 2, 0.5}}}) {
    const TestField field("EXPONENTIAL length: 0.7 variance: 3 terms: 12", box);
    const Eigen::MatrixXd gram = field.Gram(box, 24);
    std::vector<double> falling(gram.diagonal().begin(), gram.diagonal().end());
    std::sort(falling.rbegin(), falling.rend());
    ExpectSpectrum(gram, falling, 1e-10);
    EXPECT_NEAR(gram.trace() / 3, field.kept(), 1e-12);
  }
}

TEST(ExponentialField, ManyModesRebuildTheCovariance) {
  const TestField flat("EXPONENTIAL length: 0.7 variance: 3 terms: 10000", kOblong);
  EXPECT_NEAR(flat.Covariance({1.3, -0.8, 0}, {1.9, -0.5, 0}), 3 * std::exp(-0.9 / 0.7), 1e-4);
  const TestField solid("EXPONENTIAL length: 2 terms: 10000", kCube);
  EXPECT_NEAR(solid.Covariance({0.1, 0.2, 0.9}, {0.5, 0.7, 0.6}), std::exp(-1.2 / 2), 1e-4);
}

TEST(ExponentialField, OfEqualEigenvaluesTheWaveAlongXComesFirst) {
  const Eigen::MatrixXd modes =
      TestField("EXPONENTIAL length: 1 terms: 4", kCube).Modes(Eigen::Vector3d(0.9, 0.5, 0.5));
  EXPECT_GT(modes(1), 0.1);
  EXPECT_NEAR(modes(2), 0, 1e-15);
  EXPECT_NEAR(modes(3), 0, 1e-15);
}

TEST(CosineField, FollowsItsFormulaOnTheScaledBox) {
  const TestField field("COSINE length: 0.5 variance: 2 terms: 6", kOblong);
  const Eigen::MatrixXd modes = field.Modes(Eigen::Vector3d(1.4, -0.3, 0));
  int term = 0;
  for (const auto& [j, k] : {std::pair(1, 1), {1, 2}, {2, 1}, {2, 2}, {1, 3}, {3, 1}}) {
    const double eigenvalue = 2.0 / 4 * std::exp(-pi * (j * j + k * k) * 0.25);
    EXPECT_NEAR(modes(term++), std::sqrt(eigenvalue) * 2 * std::cos(j * pi * 0.7) * std::cos(k * pi * 0.2), 1e-15);
  }
}

TEST(CosineField, TheVarianceKeptIsAShareOfAllTheEigenvalues) {
  for (const double length : {0.05, 0.2}) {
    double sum = 0;
    for (int j = 1; j < 1000; ++j) sum += std::exp(-pi * j * j * length * length);
    EXPECT_NEAR(TestField(absl::StrCat("COSINE terms: 1 length: ", length), kSquare).kept(),
                std::exp(-2 * pi * length * length) / (sum * sum), 1e-14);
  }
}

TEST(MaternCorrelation, MatchesTheBesselFunction) {
  for (const double smoothness : {0.05, 0.5, 1.0, 2.5, 40.0}) {
    const CorrelationTable table(Resolved(MaternCorrelation(smoothness), 1000, 2), 1e8);
    for (const double r : {0.02, 0.3, 1.0, 4.0}) {
      EXPECT_NEAR(table(1e6 * r * r), BesselMatern(smoothness, r), 1e-9) << smoothness << " " << r;
    }
  }
}

TEST(LargestEigenpairs, FindsRepeatedEigenvaluesAndCopesWithLowRank) {
  Eigen::VectorXd diagonal = Eigen::VectorXd::Zero(200);
  diagonal.head(9) << 1, 5, 5, 5, 5, 5, 5, 9, 2;
  const Eigenpairs pairs = Value(LargestEigenpairs(diagonal.asDiagonal(), 12, Interrupt::Never()));
  std::sort(diagonal.begin(), diagonal.end());
  for (int i = 0; i < 12; ++i) EXPECT_NEAR(pairs.values[i], diagonal[188 + i], 1e-13);
}

TEST(NumericalField, GaussianMatchesTheSeparableEigenvalues) {
  ExpectSpectrum(TestField("GAUSSIAN length: 0.2 terms: 20", kSquare).Gram(kSquare, 24), GaussianEigenvalues(0.2, 2),
                 0.01);
  ExpectSpectrum(TestField("GAUSSIAN length: 0.4 terms: 10", kCube).Gram(kCube, 8), GaussianEigenvalues(0.4, 3), 0.02);
}

TEST(NumericalField, ALengthBelowTheSpacingOfTheNodesStillKeepsTheRightVariance) {
  const std::vector<double> values = GaussianEigenvalues(0.01, 2);
  EXPECT_NEAR(TestField("GAUSSIAN length: 0.01 terms: 10", kSquare).kept() /
                  std::accumulate(values.begin(), values.begin() + 10, 0.0),
              1, 0.02);
}

TEST(NumericalField, RoughMaternMatchesADenseReference) {
  for (const double smoothness : {0.2, 0.5}) {
    const TestField field(absl::StrCat("MATERN length: 0.3 terms: 10 smoothness: ", smoothness), kSquare);
    ExpectSpectrum(field.Gram(kSquare, 30), DenseMaternEigenvalues(smoothness, 0.3, 36), 0.01);
  }
}

TEST(NumericalField, MaternOfOneHalfOnAThinStripIsTheExponential) {
  const GridShape strip{.divisions = {50, 1, 1}, .max = {1, 1e-4, 0}};
  EXPECT_NEAR(TestField("MATERN smoothness: 0.5 length: 0.3 terms: 20", strip).kept(),
              TestField("EXPONENTIAL length: 0.3 terms: 20", strip).kept(), 1e-3);
}

TEST(NumericalField, RebuildsTheCovarianceOnAnLShapeWithTermsBeyondItsRank) {
  Mesh mesh = Value(MakeGrid({.divisions = {2, 2, 1}, .min = {1000, 0, 0}, .max = {1002, 2, 0}}));
  mesh.cells.resize(mesh.cells.size() - 6);
  const TestField field("GAUSSIAN length: 3 variance: 4 terms: 80", mesh);
  EXPECT_NEAR(field.Covariance({1000, 2, 0}, {1001.7, 0.4, 0}), 4 * std::exp(-(1.7 * 1.7 + 1.6 * 1.6) / 18), 1e-7);
  EXPECT_NEAR(field.kept(), 1, 1e-9);
  EXPECT_EQ(field.Modes(Eigen::Vector3d(1000.5, 0.5, 0))(79), 0);
}

TEST(NumericalField, RoundingDoesNotChooseSignsOrTheModesOfEqualEigenvalues) {
  const Eigen::Vector3d point(0.2, 0.7, 0);
  const Eigen::MatrixXd first = TestField("MATERN length: 0.5 terms: 6", kSquare).Modes(point);
  const Eigen::MatrixXd second = TestField("MATERN length: 0.500000000000001 terms: 6", kSquare).Modes(point);
  for (int i = 0; i < 6; ++i) EXPECT_NEAR(first(i), second(i), 1e-7);
}

TEST(NumericalField, CanBeInterrupted) {
  Interrupt interrupt;
  interrupt.Request();
  EXPECT_TRUE(absl::IsCancelled(LargestEigenpairs(Eigen::MatrixXd::Identity(99, 99), 3, interrupt).status()));
  const v1::Problem problem = ProblemFromText(FieldText("MATERN length: 1 terms: 5"));
  EXPECT_TRUE(absl::IsCancelled(RandomInputs::Create(problem, Value(MakeGrid(kSquare)), interrupt).status()));
}

TEST(Field, AbsurdLengthsGiveFiniteModes) {
  for (const char* covariance : {"EXPONENTIAL", "COSINE", "GAUSSIAN", "MATERN"}) {
    for (const double length : {1e-300, 1e300}) {
      const TestField field(absl::StrFormat("%s terms: 3 length: %g", covariance, length), kSquare);
      EXPECT_TRUE(std::isfinite(field.Covariance({0.3, 0.4, 0}, {1, 1, 0}))) << covariance << length;
      EXPECT_NEAR(field.kept(), length > 1 ? 1 : 0, 1e-9) << covariance;
    }
  }
}

TEST(Field, BadOptionsAreRefusedAtTheirKeys) {
  const std::pair<const char*, const char*> cases[] = {
      {"UNSPECIFIED length: 1 terms: 1", "random.g.field.covariance"},
      {"COSINE terms: 1", "random.g.field.length: is missing"},
      {"COSINE length: 0 terms: 1", "random.g.field.length: is 0"},
      {"COSINE length: 1", "random.g.field.terms: is missing"},
      {"COSINE length: 1 terms: 2000000000", "random.g.field.terms: is 2000000000"},
      {"GAUSSIAN length: 1 terms: 0", "random.g.field.terms: is 0"},
      {"GAUSSIAN length: 1 terms: 1 variance: -1", "random.g.field.variance: is -1"},
      {"GAUSSIAN length: 1 terms: 1 smoothness: 2", "random.g.field.smoothness: belongs to"},
      {"MATERN length: 1 terms: 1 smoothness: nan", "random.g.field.smoothness: is nan"},
      {"COSINE length: 1 terms: 1 coefficients { normal { stddev: -1 } }", "random.g.field.coefficients.normal.stddev"},
  };
  for (const auto& [text, message] : cases) EXPECT_THAT(ErrorOf(TryInputs(FieldText(text))), HasSubstr(message));
  EXPECT_THAT(ErrorOf(TryInputs(FieldText("COSINE length: 1 terms: 1"), Value(MakeGrid(kCube)))),
              HasSubstr("two dimensions"));
}

}  // namespace
}  // namespace leeway
