// Regroup() of rewrite.h: sums and products are flattened, sorted by domain and put together again.
#include <algorithm>
#include <array>
#include <utility>
#include <vector>

#include "core/expr/rewrite.h"

namespace leeway::expr {
namespace {

// Sums and products are treated alike, as chains of an operation and its inverse.
struct Chain {
  Op op;
  Op inverse;
  double identity;
};

// Adding -0, unlike +0, keeps the sign of a zero.
constexpr Chain kSumChain{Op::kAdd, Op::kSubtract, -0.0};
constexpr Chain kProductChain{Op::kMultiply, Op::kDivide, 1.0};

const Chain* ChainOf(const Node& node) {
  if (node.op == Op::kAdd || node.op == Op::kSubtract) return &kSumChain;
  if (node.op == Op::kMultiply || node.op == Op::kDivide) return &kProductChain;
  return nullptr;
}

// A term or a factor. An inverted one is subtracted or divided by.
struct Link {
  int id;
  bool inverted = false;
};

// The links of one domain.
struct Links {
  std::vector<Link> fixed;
  std::vector<Link> random;
};

class Regrouper {
 public:
  Regrouper(Graph& graph, const Domains& domains)
      : graph_(graph), domains_(domains), is_inner_(graph.size(), false), rewritten_(graph.size(), kNoNode) {}

  int Run(int root) {
    const std::vector<int> order = graph_.PostOrder(root);
    const std::vector<bool> sensitive = FindSensitiveNodes(graph_, root);
    const auto free_chain = [&](int id) {
      return graph_[id].is_mixed() && !sensitive[id] ? ChainOf(graph_[id]) : nullptr;
    };
    std::vector<int> uses(graph_.size(), 0);
    for (const int id : order) {
      for (const int argument : graph_[id].arguments) {
        // A subexpression that is used twice stays whole, to be computed once.
        is_inner_[argument] = ++uses[argument] == 1 && free_chain(id) && free_chain(id) == free_chain(argument);
      }
    }
    for (const int id : order) {
      if (is_inner_[id]) continue;
      const Chain* chain = free_chain(id);
      rewritten_[id] = chain ? Rebuild(*chain, Flatten(*chain, id)) : graph_.Remake(id, rewritten_);
    }
    return rewritten_[root];
  }

 private:
  // The links of the chain that ends in `top`, from left to right.
  std::vector<Link> Flatten(const Chain& chain, int top) const {
    std::vector<Link> links;
    std::vector<Link> pending = {{top}};
    while (!pending.empty()) {
      const Link link = pending.back();
      pending.pop_back();
      if (link.id != top && !is_inner_[link.id]) {
        links.push_back({rewritten_[link.id], link.inverted});
        continue;
      }
      const Node& node = graph_[link.id];
      pending.push_back({node.arguments[1], link.inverted != (node.op == chain.inverse)});
      pending.push_back({node.arguments[0], link.inverted});
    }
    return links;
  }

  int Rebuild(const Chain& chain, const std::vector<Link>& links) {
    // Factors that are each fixed or free of position make one table, which a sum can then take in.
    const bool one_table = &chain == &kProductChain &&
                           std::ranges::none_of(links, [&](const Link& link) { return graph_[link.id].is_mixed(); });
    std::vector<Link> of_sample;
    std::array<Links, kDomainCount> of_domain;
    for (const Link& link : links) {
      const Node& node = graph_[link.id];
      Links& group = of_domain[one_table ? kPerSite : domains_.Of(node)];
      (node.position_dependence() == 0 ? of_sample : node.is_random() ? group.random : group.fixed).push_back(link);
    }
    // The sample's part joins the first grouped domain, where it costs next to nothing.
    int sample_part = Fold(chain, kNoNode, of_sample);
    int grouped = kNoNode;
    for (int domain = kPerX; domain < kPerSite; ++domain) {
      if (of_domain[domain].fixed.empty() && of_domain[domain].random.empty()) continue;
      const int part = Extend(chain, std::exchange(sample_part, kNoNode), of_domain[domain]);
      grouped = Fold(chain, grouped, {{part}});
    }
    return Extend(chain, grouped == kNoNode ? sample_part : grouped, of_domain[kPerSite]);
  }

  // Here and below, `start` may be kNoNode.
  int Extend(const Chain& chain, int start, const Links& links) {
    const int table = Fold(chain, kNoNode, links.fixed);
    return &chain == &kSumChain ? ExtendSum(start, table, links.random) : ExtendProduct(start, table, links.random);
  }

  int ExtendProduct(int start, int table, const std::vector<Link>& factors) {
    if (table != kNoNode && start != kNoNode && domains_.Of(graph_[start]) == kPerSample && graph_[start].is_random()) {
      start = graph_.Make(Op::kCombination, {Zero(), start, table});
    } else if (table != kNoNode) {
      start = Fold(kProductChain, start, {{table}});
    }
    return Fold(kProductChain, start, factors);
  }

  int ExtendSum(int start, int table, const std::vector<Link>& terms) {
    std::vector<int> coefficients;
    std::vector<int> tables;
    std::vector<Link> others;
    for (const Link& term : terms) {
      const Node& node = graph_[term.id];
      if (node.op == Op::kCombination && node.arguments.size() == 3 && node.arguments[0] == Zero()) {
        coefficients.push_back(Fold(kSumChain, kNoNode, {{node.arguments[1], term.inverted}}));
        tables.push_back(node.arguments[2]);
      } else {
        others.push_back(term);
      }
    }
    if (table != kNoNode && tables.empty()) {
      others.insert(others.begin(), Link{table});
    } else if (table != kNoNode) {
      coefficients.push_back(graph_.Constant(1));
      tables.push_back(table);
    }
    start = Fold(kSumChain, start, others);
    if (tables.empty()) return start;
    std::vector<int> arguments = {start == kNoNode ? Zero() : start};
    arguments.insert(arguments.end(), coefficients.begin(), coefficients.end());
    arguments.insert(arguments.end(), tables.begin(), tables.end());
    return graph_.Make(Op::kCombination, std::move(arguments));
  }

  int Fold(const Chain& chain, int start, const std::vector<Link>& links) {
    for (const Link& link : links) {
      if (start == kNoNode && link.inverted) start = graph_.Constant(chain.identity);
      start = start == kNoNode ? link.id : graph_.Make(link.inverted ? chain.inverse : chain.op, {start, link.id});
    }
    return start;
  }

  int Zero() { return graph_.Constant(kSumChain.identity); }

  Graph& graph_;
  const Domains& domains_;
  // Whether a node dissolves into the chain of its only user.
  std::vector<bool> is_inner_;
  std::vector<int> rewritten_;
};

}  // namespace

int Regroup(Graph& graph, int root, const Domains& domains) { return Regrouper(graph, domains).Run(root); }

}  // namespace leeway::expr
