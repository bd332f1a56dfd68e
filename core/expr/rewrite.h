// Rewriting an expression so that less of it runs per site and sample. Each function adds nodes to the graph and
// returns the new root.
#pragma once

#include <vector>

#include "core/expr/domains.h"
#include "core/expr/graph.h"

namespace leeway::expr {

// For each node, whether its value reaches a jump, a pole or the end of a function's range, as in a*x > 1 or
// sqrt(1 - a*x). There one rounding error can change the result entirely, so such a node is never regrouped or split.
std::vector<bool> FindSensitiveNodes(const Graph& graph, int root);

// Small whole powers become products, and c^u becomes exp(log(c) u).
int SimplifyPowers(Graph& graph, int root);

// exp(f(x) + g(y)) becomes exp(f(x)) exp(g(y)) where no exponential is then left to run per site and sample. The
// factors are kBoundedExp: where one is out of bounds the result is NaN, and the original has to be evaluated.
int SplitExponentials(Graph& graph, int root, const Domains& domains);

// Sorts the terms of sums and the factors of products by domain, and gathers the terms of the form
// coefficient(sample) * table(position) into one kCombination.
int Regroup(Graph& graph, int root, const Domains& domains);

// Fields whose modes are products of waves become short sums of sums along one axis, where sites share coordinates. It
// comes last, and groups the coordinates that it needs.
int FactorFields(Graph& graph, int root, Domains& domains);

}  // namespace leeway::expr
