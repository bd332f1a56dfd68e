// An expression's graph turned into one program per domain, with the tables that they read.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "core/expr/domains.h"
#include "core/expr/graph.h"
#include "core/expr/program.h"

namespace leeway::expr {

struct Plan {
  std::array<Program, kDomainCount> programs;
  int64_t workspace_entries = 0;
  // The tables and indices that the instructions point into.
  std::vector<std::shared_ptr<const void>> storage;

  bool has_nan_table = false;

  // As CompiledExpression::Evaluate(). False if a kBoundedExp may have been out of bounds.
  bool Run(const double* variables, double* values) const;
};

// Tabulates whatever is not random. Gives nothing if the tables or the workspace would take too much memory.
std::optional<Plan> PlanWithTables(const Graph& graph, int root, const Domains& domains);

// Stores only the coordinates for each site, and recomputes what follows from them. The graph has no kCombination.
Plan PlanWithoutTables(const Graph& graph, int root, const Domains& domains);

}  // namespace leeway::expr
