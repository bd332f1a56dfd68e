// The terms factor(sample) * shape(position) that some expressions are sums of.
#pragma once

#include <map>
#include <optional>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/expr/compiled_expression.h"
#include "core/expr/graph.h"
#include "core/lanes/lanes.h"

namespace leeway {

// The expressions share their factors, and each has its own shapes. The const methods are thread-safe.
class AffineTerms {
 public:
  // `field_terms` has the number of terms of each field, by its first variable.
  AffineTerms(int variable_count, std::map<int, int> field_terms)
      : variable_count_(variable_count), field_terms_(std::move(field_terms)) {}

  // Returns a stand-in whose values at `sites`, under the variables from Pick(), are the expression's shapes. If the
  // expression is no such sum, the error is InvalidArgument, and is a clause that gives the reason.
  absl::StatusOr<Expression> Add(const Expression& expression, const Sites& sites, const Interrupt& interrupt);

  int size() const { return size_; }
  // Whether any factor depends on the sample.
  bool random() const { return random_; }

  // Every term's factor. Both arrays are in lanes.
  void Evaluate(const double* variables, double* factors) const;

  // The stand-ins' variables that pick term `first` in lane 0, the next in lane 1, and so on.
  void Pick(int first, LaneArray& variables) const;

 private:
  // One term, or one for each term of a field.
  struct Group {
    CompiledExpression factor;
    int first_term;
    int terms;
    // The field's first variable.
    std::optional<int> field;
  };

  absl::StatusOr<int> FindGroup(const expr::Graph& graph, int factor, int field);

  int variable_count_;
  std::map<int, int> field_terms_;
  int size_ = 0;
  bool random_ = false;
  // In all groups' factors together.
  int compiled_nodes_ = 0;
  std::vector<Group> groups_;
  // Holds every factor, so that equal ones are one node.
  expr::Graph factors_;
  std::map<std::pair<int, std::optional<int>>, int> group_of_factor_;
};

}  // namespace leeway
