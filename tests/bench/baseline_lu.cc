// Eigen's SparseLU on the matrices of examples/contaminant.yaml, reusing its analysis: one factorisation, one solve and
// one transposed solve per sample. Assembly is left out of the time, which favours it.
//
//   baseline_lu CELLS_PER_SIDE SECONDS_PER_ORDERING
//
// Prints CPU microseconds per sample for each ordering, then the best.
#include <Eigen/SparseLU>
#include <array>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <random>
#include <vector>

namespace {

using Matrix = Eigen::SparseMatrix<double>;

// -diffusion laplace(s) + (wind - shear x, shear y) . grad s, with the state fixed on the left side.
Matrix Assemble(int n, double diffusion, double wind, double shear) {
  const double h = 1.0 / n;
  const auto unknown = [n](const Eigen::Vector2i& at) { return at.x() == 0 ? -1 : at.y() * n + at.x() - 1; };
  std::vector<Eigen::Triplet<double>> terms;
  for (int cell = 0; cell < 2 * n * n; ++cell) {
    // The right angle comes first, and the other two corners lie along the axes from it.
    const int sign = cell % 2 == 0 ? 1 : -1;
    const Eigen::Vector2i right_angle(cell / 2 % n + (sign > 0 ? 1 : 0), cell / 2 / n + (sign > 0 ? 0 : 1));
    const std::array<Eigen::Vector2i, 3> corners = {right_angle, right_angle - Eigen::Vector2i(sign, 0),
                                                    right_angle + Eigen::Vector2i(0, sign)};
    const std::array<Eigen::Vector2d, 3> gradients = {Eigen::Vector2d(sign, -sign) / h, Eigen::Vector2d(-sign, 0) / h,
                                                      Eigen::Vector2d(0, sign) / h};
    for (int a = 0; a < 3; ++a) {
      const Eigen::Vector2d at = (corners[0] + corners[1] + corners[2] + corners[a]).cast<double>() * h / 4;
      const Eigen::Vector2d velocity(wind - shear * at.x(), shear * at.y());
      for (int b = 0; b < 3; ++b) {
        if (unknown(corners[a]) < 0 || unknown(corners[b]) < 0) continue;
        terms.emplace_back(unknown(corners[a]), unknown(corners[b]),
                           (diffusion * gradients[a] + velocity / 3).dot(gradients[b]) * h * h / 2);
      }
    }
  }
  Matrix matrix(n * (n + 1), n * (n + 1));
  matrix.setFromTriplets(terms.begin(), terms.end());
  return matrix;
}

double CpuSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

template <class Ordering>
double Time(const char* name, const std::vector<Matrix>& matrices, double budget) {
  Eigen::SparseLU<Matrix, Ordering> solver;
  solver.analyzePattern(matrices.front());
  const Eigen::VectorXd load = Eigen::VectorXd::Ones(matrices.front().rows());
  double sum = 0;
  size_t samples = 0;
  const double start = CpuSeconds();
  do {
    solver.factorize(matrices[samples++ % matrices.size()]);
    const Eigen::VectorXd state = solver.solve(load);
    const Eigen::VectorXd adjoint = solver.transpose().solve(state);
    sum += adjoint.mean();
  } while (CpuSeconds() - start < budget);
  const double micros = 1e6 * (CpuSeconds() - start) / samples;
  std::printf("%-8s %10.1f   mean adjoint %.5g\n", name, micros, sum / samples);
  return micros;
}

// Eigen's AMD gives the inverse of the permutation that SparseLU expects.
struct SymmetricAmd {
  template <class Pattern, class Permutation>
  void operator()(const Pattern& pattern, Permutation& permutation) const {
    Permutation inverse;
    Eigen::AMDOrdering<int>()(pattern, inverse);
    permutation = inverse.inverse();
  }
};

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  std::mt19937_64 engine(1);
  std::uniform_real_distribution<double> uniform;
  std::vector<Matrix> matrices(4);
  for (Matrix& matrix : matrices) {
    matrix = Assemble(std::atoi(argv[1]), 0.5 + std::exp(uniform(engine) - 1), uniform(engine), uniform(engine));
  }
  const double colamd = Time<Eigen::COLAMDOrdering<int>>("colamd", matrices, std::atof(argv[2]));
  const double amd = Time<SymmetricAmd>("amd", matrices, std::atof(argv[2]));
  std::printf("best %.1f\n", std::min(colamd, amd));
}
