#include "core/expr/separate.h"

#include <algorithm>
#include <map>
#include <utility>

#include "base/status.h"
#include "core/expr/domains.h"
#include "core/expr/expander.h"
#include "core/expr/rewrite.h"

namespace leeway::expr {
namespace {

// Whether a node is a function of position that takes whole numbers as values.
bool IsStep(const Node& node) {
  constexpr Op kSteps[] = {Op::kRegion, Op::kLess, Op::kLessOrEqual, Op::kEqual, Op::kNotEqual, Op::kSign, Op::kFloor};
  return !node.is_random() && std::ranges::count(kSteps, node.op) > 0;
}

// A part of the domain on which every step has one value.
struct Piece {
  int indicator;
  std::vector<double> steps;
};

absl::StatusOr<std::vector<Piece>> CutIntoPieces(Graph& graph, const std::vector<int>& steps, const Domains& domains,
                                                 const Interrupt& interrupt) {
  const Sites& sites = domains.sites();
  std::vector<Piece> pieces = {{graph.Constant(1)}};
  std::vector<size_t> piece_of_site(sites.size());
  for (const int step : steps) {
    RETURN_IF_ERROR(interrupt.Check());
    const Eigen::MatrixXd values = domains.Tabulate(graph, {&step, 1}, kPerSite);
    if (values.hasNaN()) return absl::InvalidArgumentError("one of its conditions is not a number somewhere");
    std::vector<std::map<double, size_t>> parts(pieces.size());
    size_t count = 0;
    for (int64_t site = 0; site < sites.size(); ++site) {
      const auto [part, is_new] = parts[piece_of_site[site]].try_emplace(values(site), count);
      if (is_new && ++count > kMaxAffineTerms) return TooManyTerms();
      piece_of_site[site] = part->second;
    }
    std::vector<Piece> finer(count);
    for (size_t i = 0; i < pieces.size(); ++i) {
      for (const auto& [value, place] : parts[i]) {
        Piece& piece = finer[place] = pieces[i];
        piece.steps.push_back(value);
        if (parts[i].size() == 1) continue;
        const int here = graph.Make(Op::kEqual, {step, graph.Constant(value)});
        piece.indicator = graph.Make(Op::kMultiply, {piece.indicator, here});
      }
    }
    pieces = std::move(finer);
  }
  return pieces;
}

// On each piece the steps are constants, which frees whatever depends on position through them alone.
absl::StatusOr<Products> ExpandByPieces(Formula& formula, const Domains& domains, const Interrupt& interrupt) {
  Graph& graph = formula.graph;
  const std::vector<int> order = graph.PostOrder({&formula.root, 1}, [](const Node& node) {
    return IsStep(node) ? std::span<const int>() : std::span<const int>(node.arguments);
  });
  std::vector<int> steps;
  std::ranges::copy_if(order, std::back_inserter(steps), [&](int id) { return IsStep(graph[id]); });
  if (steps.size() > kMaxAffineTerms) return TooManyTerms();
  ASSIGN_OR_RETURN(const std::vector<Piece> pieces, CutIntoPieces(graph, steps, domains, interrupt));

  Expander expander(graph, domains, interrupt);
  ProductAlgebra algebra(graph);
  Products sum;
  std::vector<int> replacement(graph.size(), kNoNode);
  for (const Piece& piece : pieces) {
    RETURN_IF_ERROR(interrupt.Check());
    auto value = piece.steps.begin();
    for (const int id : order) {
      replacement[id] = IsStep(graph[id]) ? graph.Constant(*value++) : graph.Remake(id, replacement);
    }
    ASSIGN_OR_RETURN(const Products products, expander.Expand(replacement[formula.root], piece.indicator));
    ASSIGN_OR_RETURN(sum, algebra.Merge(algebra.Join(std::move(sum), algebra.Choose(piece.indicator, products, {}))));
  }
  return sum;
}

}  // namespace

absl::StatusOr<Products> Separate(Formula& formula, const Sites& sites, const Interrupt& interrupt) {
  Graph& graph = formula.graph;
  formula.root = SimplifyPowers(graph, formula.root);
  const Domains domains(formula, sites);
  absl::StatusOr<Products> products = Expander(graph, domains, interrupt).Expand(formula.root, graph.Constant(1));
  if (absl::IsInvalidArgument(products.status())) products = ExpandByPieces(formula, domains, interrupt);
  RETURN_IF_ERROR(products.status());

  // The factor of a branch that no site takes need not be finite.
  Products taken;
  for (const Product& product : *products) {
    RETURN_IF_ERROR(interrupt.Check());
    const Domain domain = domains.Of(graph[product.shape]);
    if (!graph[product.factor].is_random() ||
        (domains.Tabulate(graph, {&product.shape, 1}, domain).array() != 0).any()) {
      taken.push_back(product);
    }
  }
  return taken;
}

}  // namespace leeway::expr
