#include "core/multigrid/coarsening.h"

#include <algorithm>
#include <deque>
#include <utility>

#include "base/status.h"
#include "core/multigrid/shapes.h"

namespace leeway::multigrid {
namespace {

// A coupling is strong if it is negative and at least this share of the row's largest.
constexpr double kStrongShare = 0.25;
// Each source of an unknown has at least this share of the largest weight.
constexpr double kLeastWeightShare = 0.42;

enum class Role : uint8_t { kUndecided, kKept, kInterpolated };

// Row i lists the unknowns that i depends on strongly, with the sizes of the couplings.
RowMatrix StrongCouplings(const RowMatrix& matrix) {
  RowMatrix strong(matrix.rows(), matrix.cols());
  strong.reserve(matrix.nonZeros());
  for (int32_t row = 0; row < matrix.rows(); ++row) {
    double largest = 0;
    for (RowMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      if (entry.index() != row) largest = std::max(largest, -entry.value());
    }
    strong.startVec(row);
    for (RowMatrix::InnerIterator entry(matrix, row); entry; ++entry) {
      if (entry.index() != row && -entry.value() > kStrongShare * largest) {
        strong.insertBack(row, entry.index()) = -entry.value();
      }
    }
  }
  strong.finalize();
  return strong;
}

// Hands out the unknown of highest merit, and among equals the one that has had it longest. That lets the choice spread
// as a front, which keeps a regular mesh regular.
class MeritQueue {
 public:
  explicit MeritQueue(int32_t size) : merits_(size) {}

  void Add(int32_t unknown, int32_t change) {
    const int32_t merit = merits_[unknown] += change;
    if (merit >= std::ssize(queues_)) queues_.resize(merit + 1);
    queues_[merit].push_back(unknown);
    highest_ = std::max(highest_, merit);
  }

  // An unknown may come more than once. -1 at the end.
  int32_t Take() {
    for (; highest_ >= 0; --highest_) {
      for (std::deque<int32_t>& queue = queues_[highest_]; !queue.empty();) {
        const int32_t unknown = queue.front();
        queue.pop_front();
        if (merits_[unknown] == highest_) return unknown;
      }
    }
    return -1;
  }

 private:
  std::vector<int32_t> merits_;
  std::deque<std::deque<int32_t>> queues_;
  int32_t highest_ = -1;
};

// An unknown's merit counts the undecided ones that depend on it once, and the interpolated ones twice.
absl::StatusOr<std::vector<Role>> AssignRoles(const RowMatrix& strong, const Interrupt& interrupt) {
  const RowMatrix dependants = strong.transpose();
  const auto size = static_cast<int32_t>(strong.rows());
  std::vector<Role> roles(size, Role::kUndecided);
  MeritQueue queue(size);
  for (int32_t unknown = 0; unknown < size; ++unknown) {
    if (strong.row(unknown).nonZeros() == 0) {
      roles[unknown] = Role::kInterpolated;  // From nothing: smoothing alone settles it.
    } else {
      queue.Add(unknown, static_cast<int32_t>(dependants.row(unknown).nonZeros()));
    }
  }
  const auto change_merits = [&](int32_t dependant, int32_t change) {
    for (RowMatrix::InnerIterator entry(strong, dependant); entry; ++entry) {
      if (roles[entry.index()] == Role::kUndecided) queue.Add(entry.index(), change);
    }
  };
  for (int32_t unknown = queue.Take(); unknown >= 0; unknown = queue.Take()) {
    if (roles[unknown] != Role::kUndecided) continue;
    RETURN_IF_ERROR(interrupt.Check());
    roles[unknown] = Role::kKept;
    for (RowMatrix::InnerIterator entry(dependants, unknown); entry; ++entry) {
      if (roles[entry.index()] != Role::kUndecided) continue;
      roles[entry.index()] = Role::kInterpolated;
      change_merits(entry.index(), 1);
    }
    change_merits(unknown, -1);
  }
  return roles;
}

struct Source {
  int32_t unknown;
  double pull;
};

// Finds the kept unknowns that pull on an interpolated one, directly or through a neighbour that is not kept.
class SourceFinder {
 public:
  SourceFinder(const RowMatrix& strong, const std::vector<Role>& roles)
      : strong_(strong), roles_(roles), to_kept_(strong), places_(roles.size(), -1) {
    to_kept_.prune([&](Eigen::Index, Eigen::Index column, double) { return roles[column] == Role::kKept; });
  }

  // The strongest few, rising by unknown.
  const std::vector<Source>& Find(int32_t row) {
    sources_.clear();
    for (RowMatrix::InnerIterator near(strong_, row); near; ++near) {
      if (roles_[near.index()] == Role::kKept) {
        Add(near.index(), near.value());
        continue;
      }
      double total = near.value();
      for (RowMatrix::InnerIterator far(to_kept_, near.index()); far; ++far) total += far.value();
      const double share = near.value() / total;
      for (RowMatrix::InnerIterator far(to_kept_, near.index()); far; ++far) Add(far.index(), share * far.value());
    }
    for (const Source& source : sources_) places_[source.unknown] = -1;
    KeepStrongest();
    return sources_;
  }

 private:
  void Add(int32_t unknown, double pull) {
    if (places_[unknown] < 0) {
      places_[unknown] = static_cast<int32_t>(sources_.size());
      sources_.push_back({unknown, 0});
    }
    sources_[places_[unknown]].pull += pull;
  }

  void KeepStrongest() {
    std::ranges::sort(sources_, {}, [](const Source& source) { return std::pair(-source.pull, source.unknown); });
    if (sources_.size() > kMostSources) sources_.resize(kMostSources);
    while (sources_.size() > 1 && sources_.back().pull < kLeastWeightShare * sources_.front().pull) sources_.pop_back();
    std::ranges::sort(sources_, {}, &Source::unknown);
  }

  const RowMatrix& strong_;
  const std::vector<Role>& roles_;
  RowMatrix to_kept_;
  // Where each unknown is in sources_, or -1.
  std::vector<int32_t> places_;
  std::vector<Source> sources_;
};

}  // namespace

absl::StatusOr<Coarsening> Coarsen(const RowMatrix& matrix, const Interrupt& interrupt) {
  const RowMatrix strong = StrongCouplings(matrix);
  ASSIGN_OR_RETURN(const std::vector<Role> roles, AssignRoles(strong, interrupt));
  Coarsening result;
  std::vector<int32_t> coarse_index(roles.size());
  for (int32_t row = 0; row < matrix.rows(); ++row) {
    coarse_index[row] = static_cast<int32_t>(result.kept.size());
    if (roles[row] == Role::kKept) result.kept.push_back(row);
  }

  RowMatrix& interpolation = result.interpolation;
  interpolation.resize(matrix.rows(), std::ssize(result.kept));
  interpolation.reserve(matrix.rows() * static_cast<Eigen::Index>(kMostSources));
  SourceFinder finder(strong, roles);
  for (int32_t row = 0; row < matrix.rows(); ++row) {
    RETURN_IF_ERROR(interrupt.Check());
    interpolation.startVec(row);
    if (roles[row] == Role::kKept) {
      interpolation.insertBack(row, coarse_index[row]) = 1;
      continue;
    }
    // What a row sums to pulls toward 0, as a Dirichlet neighbour does.
    double total = std::max(matrix.row(row).sum(), 0.0);
    const std::vector<Source>& sources = finder.Find(row);
    for (const Source& source : sources) total += source.pull;
    for (const auto [unknown, pull] : sources) interpolation.insertBack(row, coarse_index[unknown]) = pull / total;
  }
  interpolation.finalize();
  return result;
}

}  // namespace leeway::multigrid
