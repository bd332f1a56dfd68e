#include "core/reduced/affine_problem.h"

#include "absl/strings/str_cat.h"
#include "base/status.h"
#include "core/expr/products.h"
#include "core/fem/boundary.h"
#include "core/lanes/lane_view.h"

namespace leeway {
namespace {

AffineTerms NoTerms(const RandomInputs& inputs) {
  std::map<int, int> field_terms;
  for (const RandomInputs::Input& input : inputs.inputs()) {
    if (input.is_field) field_terms[input.first_variable] = input.terms;
  }
  return {inputs.variable_count(), std::move(field_terms)};
}

absl::Status CannotSplit(absl::string_view key, absl::string_view reason) {
  return KeyError(key, absl::StrCat("reduced_basis needs a sum of terms that are each a function of position times a "
                                    "function of the random variables, but ",
                                    reason, "; write it as such a sum, or remove reduced_basis"));
}

// Replaces the formula by its stand-in.
absl::Status SplitFormula(Formula& formula, const Sites& sites, const Interrupt& interrupt, AffineTerms& terms) {
  const absl::StatusOr<Expression> stand_in = terms.Add(formula.expression, sites, interrupt);
  if (absl::IsInvalidArgument(stand_in.status())) return CannotSplit(formula.key, stand_in.status().message());
  ASSIGN_OR_RETURN(formula.expression, stand_in);
  formula.range = Formula::Range::kFinite;
  return interrupt.Check();
}

}  // namespace

absl::StatusOr<AffineProblem> AffineProblem::Split(const Mesh& mesh, const Formulas& formulas) {
  const AffineTerms none = NoTerms(*formulas.inputs);
  AffineProblem split{none, none, none, none, none, formulas};
  Formulas& shapes = split.shapes;
  const Interrupt& interrupt = *formulas.interrupt;
  RETURN_IF_ERROR(
      SplitFormula(shapes.diffusion, MeshQuadrature::AtCentroids(mesh).MakeSites(formulas), interrupt, split.matrix));
  const MeshQuadrature cells = MeshQuadrature::OnCells(mesh);
  const Sites sites = cells.MakeSites(formulas);
  for (Formula& component : shapes.velocity) RETURN_IF_ERROR(SplitFormula(component, sites, interrupt, split.matrix));
  RETURN_IF_ERROR(SplitFormula(shapes.reaction, sites, interrupt, split.matrix));
  RETURN_IF_ERROR(SplitFormula(shapes.source, sites, interrupt, split.load));
  RETURN_IF_ERROR(SplitFormula(shapes.gain, sites, interrupt, split.gain));
  RETURN_IF_ERROR(SplitFormula(shapes.target, sites, interrupt, split.target));
  RETURN_IF_ERROR(SplitFormula(shapes.weight, sites, interrupt, split.weight));
  for (const BoundaryPart& part : LayOutBoundary(mesh, formulas.boundary).parts) {
    BoundaryCondition& condition = shapes.boundary[part.condition - formulas.boundary.data()];
    const Sites on_part = part.quadrature->MakeSites(formulas);
    RETURN_IF_ERROR(SplitFormula(condition.transfer, on_part, interrupt, split.matrix));
    RETURN_IF_ERROR(SplitFormula(condition.value, on_part, interrupt, split.load));
  }
  if (split.weight.size() * split.target.size() > expr::kMaxAffineTerms) {
    return CannotSplit(shapes.weight.key, absl::StrCat("times objective.target ", expr::TooManyTerms().message()));
  }
  return split;
}

absl::StatusOr<Eigen::MatrixXd> TabulateShapes(const Formula& stand_in, const AffineTerms& terms,
                                               const MeshQuadrature& sites, const Formulas& formulas) {
  const CompiledExpression compiled(stand_in.expression, sites.MakeSites(formulas));
  Eigen::MatrixXd shapes(sites.size(), terms.size());
  LaneArray variables;
  LaneArray values(sites.size());
  for (int term = 0; term < terms.size(); ++term) {
    RETURN_IF_ERROR(formulas.interrupt->Check());
    if (term % LaneCount() == 0) {
      terms.Pick(term, variables);
      compiled.Evaluate(variables.data(), values.data());
    }
    shapes.col(term) = LaneOf(values, term % LaneCount());
  }
  if (!shapes.allFinite()) return UnusableShape(stand_in.key);
  return shapes;
}

absl::StatusOr<Eigen::VectorXd> IntegrateMisfit(const AffineProblem& problem, const Mesh& mesh,
                                                const Eigen::VectorXd& state, const Eigen::VectorXd& target_factors) {
  const Formulas& shapes = problem.shapes;
  const MeshQuadrature cells = MeshQuadrature::OnCells(mesh);
  ASSIGN_OR_RETURN(const Eigen::MatrixXd targets, TabulateShapes(shapes.target, problem.target, cells, shapes));
  ASSIGN_OR_RETURN(const Eigen::MatrixXd weights, TabulateShapes(shapes.weight, problem.weight, cells, shapes));
  const std::vector<double> at_sites = cells.Interpolation().Times({state.data(), static_cast<size_t>(state.size())});
  const Eigen::VectorXd misfit = Eigen::VectorXd::Map(at_sites.data(), cells.size()) - targets * target_factors;
  const Eigen::VectorXd integrand =
      misfit.cwiseAbs2().cwiseProduct(Eigen::VectorXd::Map(cells.weights().data(), cells.size()));
  return Eigen::VectorXd(weights.transpose() * integrand);
}

absl::Status UnusableShape(absl::string_view key) {
  return absl::FailedPreconditionError(absl::StrCat(
      key, " has a term whose function of position is not finite everywhere; change it, or remove reduced_basis"));
}

}  // namespace leeway
