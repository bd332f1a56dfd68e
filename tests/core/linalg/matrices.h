// Matrices for the solver's tests, and a plain way to solve with them in lanes.
#pragma once

#include <cmath>
#include <memory>
#include <random>
#include <utility>
#include <vector>

#include "Eigen/Core"
#include "core/linalg/lane_solver.h"
#include "tests/support/status.h"

namespace leeway {

struct TestMatrix {
  SparsePattern pattern;
  Eigen::VectorXd values;
};

// A network of conductances with a flow along its edges, which is how linear elements couple their unknowns.
struct Network {
  int size = 0;
  std::vector<std::pair<int, int>> edges;
};

inline Network GridNetwork(int nx, int ny, int nz = 1) {
  Network network{.size = nx * ny * nz};
  for (int i = 0; i < network.size; ++i) {
    if (i % nx > 0) network.edges.emplace_back(i, i - 1);
    if (i / nx % ny > 0) network.edges.emplace_back(i, i - nx);
    if (i / (nx * ny) > 0) network.edges.emplace_back(i, i - nx * ny);
  }
  return network;
}

inline Network RandomNetwork(int size, double density, int seed) {
  std::mt19937 engine(seed);
  Network network{.size = size};
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < i; ++j) {
      if (std::bernoulli_distribution(density)(engine)) network.edges.emplace_back(i, j);
    }
  }
  return network;
}

// Random points in a cube, each joined to about as many near ones as a vertex of a tetrahedral mesh is.
inline Network CloudNetwork(int size) {
  std::mt19937 engine(1);
  std::vector<double> coordinates(3 * size);
  for (double& coordinate : coordinates) coordinate = std::uniform_real_distribution<double>()(engine);
  const double squared_reach = std::pow(5.0 / size, 2.0 / 3);
  Network network{.size = size};
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < i; ++j) {
      double squared_distance = 0;
      for (int axis = 0; axis < 3; ++axis) {
        const double difference = coordinates[3 * i + axis] - coordinates[3 * j + axis];
        squared_distance += difference * difference;
      }
      if (squared_distance < squared_reach) network.edges.emplace_back(i, j);
    }
  }
  return network;
}

struct Physics {
  bool symmetric = true;
  double advection = 0;
  double reaction = 0.1;
  double jump = 1;  // Multiplies the conductances in the middle third of the unknowns.
};

// The diagonal comes first among the entries. The pattern does not depend on the seed.
inline TestMatrix MatrixOf(const Network& network, const Physics& physics, int seed) {
  std::mt19937 engine(seed);
  std::uniform_real_distribution<double> uniform(0.5, 2);
  SparsePattern pattern{.size = network.size, .symmetric = physics.symmetric};
  std::vector<double> values(network.size, physics.reaction);
  for (int i = 0; i < network.size; ++i) pattern.entries.push_back({i, i});
  for (const auto& [i, j] : network.edges) {
    const double conductance = uniform(engine) * (3 * j / network.size == 1 ? physics.jump : 1);
    const double flow = physics.symmetric ? 0 : physics.advection * uniform(engine);
    values[i] += conductance;
    values[j] += conductance;
    pattern.entries.push_back({i, j});
    values.push_back(-conductance - flow);
    if (physics.symmetric) continue;
    pattern.entries.push_back({j, i});
    values.push_back(-conductance + flow);
  }
  return {pattern, Eigen::Map<Eigen::VectorXd>(values.data(), std::ssize(values))};
}

inline std::vector<TestMatrix> MatrixPerLane(const Network& network, const Physics& physics) {
  std::vector<TestMatrix> matrices(LaneCount());
  for (int lane = 0; lane < LaneCount(); ++lane) matrices[lane] = MatrixOf(network, physics, lane);
  return matrices;
}

inline Eigen::VectorXd TestLoad(int size) {
  Eigen::VectorXd load(size);
  for (int i = 0; i < size; ++i) load[i] = 0.5 + std::sin(1.0 + i);
  return load;
}

// A solver and one set of its factors.
class SolverInLanes {
 public:
  explicit SolverInLanes(const SparsePattern& pattern)
      : solver_(Value(LaneSolver::Analyze(pattern, Interrupt::Never()))), factors_(solver_->NewFactors()) {}

  absl::Status Factorize(const std::vector<TestMatrix>& matrices, const Interrupt& interrupt = Interrupt::Never()) {
    LaneArray values(matrices[0].values.size());
    for (int lane = 0; lane < std::ssize(matrices); ++lane) {
      for (int i = 0; i < values.entries(); ++i) values.at(i, lane) = matrices[lane].values.data()[i];
    }
    return factors_->Factorize(values.data(), interrupt);
  }

  // Each lane's solution for TestLoad().
  std::vector<Eigen::VectorXd> Solve(bool transposed = false) const {
    const std::span<const int32_t> positions = solver_->positions();
    const int size = static_cast<int>(positions.size());
    const Eigen::VectorXd load = TestLoad(size);
    std::vector<Eigen::VectorXd> solutions(LaneCount(), load);
    LaneArray x(size);
    for (int lane = 0; lane < LaneCount(); ++lane) {
      for (int i = 0; i < size; ++i) x.at(positions[i], lane) = load[i];
    }
    EXPECT_TRUE((transposed ? factors_->SolveTransposed(x.data(), {}) : factors_->Solve(x.data(), {})).ok());
    for (int lane = 0; lane < LaneCount(); ++lane) {
      for (int i = 0; i < size; ++i) solutions[lane][i] = x.at(positions[i], lane);
    }
    return solutions;
  }

  const LaneSolver& solver() const { return *solver_; }
  const LaneFactors& factors() const { return *factors_; }
  bool pivoted() const { return factors_->bytes() > solver_->factor_bytes(); }

 private:
  std::unique_ptr<LaneSolver> solver_;
  std::unique_ptr<LaneFactors> factors_;
};

}  // namespace leeway
