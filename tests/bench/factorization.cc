// The direct solver alone, on the 5-point matrix of a square grid, beside the most arithmetic that one core can do.
//
//   factorization CELLS_PER_SIDE SECONDS
//
// Prints one line of JSON, with the best of many short turns.
#include <algorithm>
#include <cstdio>
#include <cstdlib>

#include "base/stopwatch.h"
#include "core/linalg/lane_solver.h"

namespace {

#if defined(__AVX512F__)
constexpr int kVectorBytes = 64;
#elif defined(__AVX__)
constexpr int kVectorBytes = 32;
#else
constexpr int kVectorBytes = 16;
#endif
using Doubles __attribute__((vector_size(kVectorBytes))) = double;

// Enough independent multiply-adds to keep every unit busy, with no memory traffic.
constexpr int kChains = 12;
constexpr int kChainLength = 10000;
constexpr double kFlopsOfChains = 2.0 * kChains * kChainLength * kVectorBytes / sizeof(double);

void RunChains() {
  static volatile double opaque = 0.5;
  const Doubles factor = Doubles{} + opaque;
  Doubles chains[kChains];
  for (int i = 0; i < kChains; ++i) chains[i] = factor * i;
  for (int step = 0; step < kChainLength; ++step) {
#pragma GCC unroll 12
    for (Doubles& chain : chains) chain = chain * factor + factor;
  }
  Doubles sum{};
  for (const Doubles& chain : chains) sum += chain;
  for (size_t lane = 0; lane < kVectorBytes / sizeof(double); ++lane) opaque = opaque * (sum[lane] / kChains);
}

leeway::SparsePattern FivePoints(int side) {
  leeway::SparsePattern pattern{.size = side * side, .symmetric = true};
  for (int i = 0; i < pattern.size; ++i) {
    if (i >= side) pattern.entries.push_back({i, i - side});
    if (i % side > 0) pattern.entries.push_back({i, i - 1});
    pattern.entries.push_back({i, i});
  }
  return pattern;
}

template <class Work>
double Seconds(const Work& work) {
  const leeway::Stopwatch watch;
  work();
  return watch.seconds();
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  const leeway::Interrupt& never = leeway::Interrupt::Never();
  const leeway::SparsePattern pattern = FivePoints(std::atoi(argv[1]) - 1);
  const auto solver = leeway::LaneSolver::Analyze(pattern, never).value();
  const auto factors = solver->NewFactors();
  const int lanes = leeway::LaneCount();
  leeway::LaneArray values(std::ssize(pattern.entries));
  for (size_t i = 0; i < pattern.entries.size(); ++i) {
    std::fill_n(&values.at(i, 0), lanes, pattern.entries[i].row == pattern.entries[i].column ? 4 : -1);
  }
  leeway::LaneArray x(pattern.size);

  double chains = 1e9, factorize = 1e9, solve = 1e9;
  absl::Status status;
  for (double left = std::atof(argv[2]); left > 0 && status.ok();) {
    left -= Seconds([&] {
      chains = std::min(chains, Seconds(RunChains));
      factorize = std::min(factorize, Seconds([&] { status.Update(factors->Factorize(values.data(), never)); }));
      std::fill_n(x.data(), x.entries() * lanes, 1.0);
      solve = std::min(solve, Seconds([&] { status.Update(factors->Solve(x.data(), {})); }));
    });
  }
  std::printf(R"({"peak_gflops": %.1f, "gflops": %.1f, "factorize_micros": %.2f, "solve_micros": %.2f, "bytes": %.0f})"
              "\n",
              1e-9 * kFlopsOfChains / chains, 1e-9 * lanes * solver->factor_flops() / factorize,
              1e6 * factorize / lanes, 1e6 * solve / lanes, 1.0 * solver->factor_bytes());
  return status.ok() ? 0 : 1;
}
