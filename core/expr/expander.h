// Multiplying an expression out to a sum of products, by the rules of algebra.
#pragma once

#include <functional>
#include <optional>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/expr/domains.h"
#include "core/expr/products.h"

namespace leeway::expr {

// The sums hold at the sites of `domains`. The arguments must outlive it.
class Expander {
 public:
  Expander(Graph& graph, const Domains& domains, const Interrupt& interrupt)
      : graph_(graph), domains_(domains), interrupt_(interrupt), algebra_(graph) {}

  // The sum need only hold at the sites at which the node `where` is not 0. If there is no such sum, the error is
  // InvalidArgument, and is a clause that gives the reason.
  absl::StatusOr<Products> Expand(int root, int where);

 private:
  // A sum of a function of the sample and one of position.
  struct Sides {
    int of_sample;
    int of_position;
  };

  // Of a shape's finite values, where the sum has to hold.
  struct Range {
    double low;
    double high;
  };

  absl::StatusOr<Products> OfNode(int id);
  std::optional<Products> OfProduct(const Node& node, const Product& argument);
  Products OfSides(Op op, const Sides& sides);
  Products Exponential(double sign, const Sides& sides);
  Products WithPositiveShape(const Product& argument, const std::function<Products(int factor, int shape)>& rule);
  std::optional<Products> Extremum(Op op, const Products& left, const Products& right, const Products& difference);
  void RemoveOffset(Products& sum);

  std::optional<Product> AsProduct(const Products& products) const;
  std::optional<Sides> AsSides(const Products& products);
  Range RangeOf(int shape) const;

  Graph& graph_;
  const Domains& domains_;
  const Interrupt& interrupt_;
  ProductAlgebra algebra_;
  int where_ = kNoNode;
  absl::flat_hash_map<int, Products> known_;
};

}  // namespace leeway::expr
