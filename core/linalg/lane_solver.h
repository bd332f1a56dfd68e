// Sparse linear systems that share one pattern, solved LaneCount() at a time.
#pragma once

#include <cstdint>
#include <limits>
#include <memory>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/lanes/lanes.h"

namespace leeway {

struct SparsePattern {
  struct Entry {
    int32_t row;
    int32_t column;
  };

  int32_t size = 0;
  // If symmetric, only entries with row >= column are listed.
  bool symmetric = false;
  // In any order, without repeats, and with the whole diagonal.
  std::vector<Entry> entries;
};

// What an iterative solver needs to know. A direct one is always exact to rounding, and quick.
struct SolveOptions {
  // The relative error that will do. With 0, as small as rounding allows.
  double tolerance = 0;
  const Interrupt* interrupt = &Interrupt::Never();
};

// The factors of LaneCount() matrices. The const methods are thread-safe.
class LaneFactors {
 public:
  virtual ~LaneFactors() = default;

  // Replaces the factors, reusing their memory. `values` has one entry in lanes for each entry of the pattern, in the
  // pattern's order. A bad matrix is marked singular() and spoils no other lane. Fails when interrupted, and for a
  // matrix that needs pivoting and is too large for it.
  virtual absl::Status Factorize(const double* values, const Interrupt& interrupt) = 0;

  // Whether that lane's matrix was singular to working precision, or not finite. Its solutions are meaningless.
  virtual bool singular(int lane) const = 0;

  // x <- A^-1 x and x <- A^-T x, where x is in lanes and in the order of LaneSolver::positions().
  virtual absl::Status Solve(double* x, const SolveOptions& options) const = 0;
  virtual absl::Status SolveTransposed(double* x, const SolveOptions& options) const = 0;

  virtual int64_t bytes() const = 0;
};

// What is worked out once per pattern: the ordering and the symbolic factorisation. Thread-safe, and must outlive its
// factors.
class LaneSolver {
 public:
  // The direct solver. Fails with ResourceExhausted if one set of factors would be over `max_factor_bytes`, or over
  // three quarters of the machine's memory.
  static absl::StatusOr<std::unique_ptr<LaneSolver>> Analyze(
      const SparsePattern& pattern, const Interrupt& interrupt,
      int64_t max_factor_bytes = std::numeric_limits<int64_t>::max());

  virtual ~LaneSolver() = default;

  // Unknown i of the pattern is entry positions()[i] of the vectors that are solved for.
  virtual std::span<const int32_t> positions() const = 0;

  // Room for one set of factors, not yet filled.
  virtual std::unique_ptr<LaneFactors> NewFactors() const = 0;

  // The size of one set of factors, and the arithmetic that factorising one matrix takes.
  virtual int64_t factor_bytes() const = 0;
  virtual double factor_flops() const = 0;
};

}  // namespace leeway
