// Which linear solver a problem gets.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

// Fails with a KeyError.
absl::Status CheckLinearSolver(const v1::Problem& problem);

// The problem is solved iteratively on any mesh of this dimension with at least so many vertices. That depends on its
// text alone, so the memory can be estimated, and no ordering is paid for, before the choice.
int64_t IterativeFrom(const v1::Problem& problem, int dimension);

// The names in the text of an expression; none if it cannot be read.
std::vector<std::string> NamesIn(const std::string& expression);

// Whether any of them is a random input.
bool NamesRandomInput(const v1::Problem& problem, const std::string& expression);

// Whether any expression that goes into the matrix does.
bool HasRandomMatrix(const v1::Problem& problem);

// Refilling a multigrid hierarchy costs far less than solving with it, so larger blocks are not worth their memory.
inline constexpr int64_t kLargestStoredIterativeBlock = int64_t{400} << 20;

}  // namespace leeway
