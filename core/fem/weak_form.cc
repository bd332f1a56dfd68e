#include "core/fem/weak_form.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <array>
#include <cmath>

#include "base/status.h"

namespace leeway {
namespace {

constexpr int32_t kElementsBetweenChecks = 1 << 14;

// The gradients of a cell's hat functions. A triangle is taken as the foot of a prism, so one formula serves both.
std::array<Eigen::Vector3d, 4> ShapeGradients(const Mesh& mesh, int32_t cell) {
  const std::span<const int32_t> corners = mesh.cell(cell);
  std::array<Eigen::Vector3d, 3> edges = {Eigen::Vector3d::UnitX(), Eigen::Vector3d::UnitY(), Eigen::Vector3d::UnitZ()};
  for (int k = 0; k < mesh.dimension; ++k) edges[k] = mesh.vertices.col(corners[k + 1]) - mesh.vertices.col(corners[0]);
  const double determinant = edges[0].dot(edges[1].cross(edges[2]));
  std::array<Eigen::Vector3d, 4> gradients;
  gradients.fill(Eigen::Vector3d::Zero());
  for (int k = 0; k < mesh.dimension; ++k) {
    gradients[k + 1] = edges[(k + 1) % 3].cross(edges[(k + 2) % 3]) / determinant;
    gradients[0] -= gradients[k + 1];
  }
  return gradients;
}

// At a right angle the product is 0 but for rounding. Making it exactly 0 keeps the pair out of the factors.
double ProductOfGradients(const Eigen::Vector3d& a, const Eigen::Vector3d& b) {
  const double product = a.dot(b);
  return product * product <= 1e-30 * a.squaredNorm() * b.squaredNorm() ? 0 : product;
}

class Integrator {
 public:
  Integrator(const WeakForm& form, int32_t slots) : form_(form), builder_(slots) {}

  // Calls add_element(element) with the formula as the builder's coefficient.
  template <class AddElement>
  absl::Status Integrate(const Formula& formula, const std::shared_ptr<const MeshQuadrature>& rule, int terms_per_site,
                         const AddElement& add_element) {
    if (formula.is_zero() && formula.range != Formula::Range::kPositive) return absl::OkStatus();
    ASSIGN_OR_RETURN(Coefficient coefficient,
                     Coefficient::Create(formula, rule, form_.formulas, /*may_collapse=*/true));
    builder_.Begin(std::move(coefficient), int64_t{rule->size()} * terms_per_site);
    for (int32_t element = 0; element < rule->elements(); ++element) {
      if (element % kElementsBetweenChecks == 0) RETURN_IF_ERROR(form_.formulas.interrupt->Check());
      add_element(element);
    }
    return absl::OkStatus();
  }

  // The integrals of formula * integrand(q, test corner, trial corner), where integrand = local(element).
  template <class Local>
  absl::Status IntegratePairs(const Formula& formula, const std::shared_ptr<const MeshQuadrature>& rule,
                              const VertexPairs& pairs, const Local& local) {
    const bool symmetric = form_.formulas.velocity.empty();
    const std::vector<bool>& is_dirichlet = form_.boundary.is_dirichlet;
    const int terms = rule->corners() * (symmetric ? rule->corners() + 1 : 2 * rule->corners()) / 2;
    return Integrate(formula, rule, terms, [&](int32_t element) {
      const std::span<const int32_t> corners = rule->element(element);
      const auto integrand = local(element);
      const int32_t first_site = element * rule->points();
      const double weight = rule->weight(first_site);
      for (int test = 0; test < rule->corners(); ++test) {
        if (is_dirichlet[corners[test]]) continue;
        for (int trial = 0; trial < rule->corners(); ++trial) {
          if (symmetric && corners[trial] > corners[test] && !is_dirichlet[corners[trial]]) continue;
          const int32_t slot = pairs.Find(corners[test], corners[trial]);
          for (int q = 0; q < rule->points(); ++q) {
            builder_.Add(slot, first_site + q, weight * integrand(q, test, trial));
          }
        }
      }
    });
  }

  absl::Status IntegrateMass(const Formula& formula, const std::shared_ptr<const MeshQuadrature>& rule,
                             const VertexPairs& pairs) {
    return IntegratePairs(formula, rule, pairs, [&](int32_t) {
      return [&](int q, int test, int trial) { return rule->shape(q, test) * rule->shape(q, trial); };
    });
  }

  // The integrals of formula * hat function, for the Dirichlet vertices alone or for the others alone.
  absl::Status IntegrateHats(const Formula& formula, const std::shared_ptr<const MeshQuadrature>& rule,
                             bool dirichlet) {
    return Integrate(formula, rule, rule->corners(), [&](int32_t element) {
      for (int corner = 0; corner < rule->corners(); ++corner) {
        const int32_t vertex = rule->element(element)[corner];
        if (form_.boundary.is_dirichlet[vertex] != dirichlet) continue;
        for (int q = 0; q < rule->points(); ++q) {
          const int32_t site = element * rule->points() + q;
          builder_.Add(vertex, site, rule->weight(site) * rule->shape(q, corner));
        }
      }
    });
  }

  AssemblyPlan::Builder Take() { return std::move(builder_); }

 private:
  const WeakForm& form_;
  AssemblyPlan::Builder builder_;
};

}  // namespace

absl::StatusOr<AssemblyPlan::Builder> IntegrateMatrix(const WeakForm& form, const VertexPairs& pairs) {
  const Mesh& mesh = form.cells->mesh();
  Integrator integrator(form, pairs.size());
  const auto centroids = std::make_shared<const MeshQuadrature>(MeshQuadrature::AtCentroids(mesh));
  RETURN_IF_ERROR(integrator.IntegratePairs(form.formulas.diffusion, centroids, pairs, [&](int32_t cell) {
    return [gradients = ShapeGradients(mesh, cell)](int, int test, int trial) {
      return ProductOfGradients(gradients[test], gradients[trial]);
    };
  }));
  for (size_t axis = 0; axis < form.formulas.velocity.size(); ++axis) {
    RETURN_IF_ERROR(integrator.IntegratePairs(form.formulas.velocity[axis], form.cells, pairs, [&](int32_t cell) {
      return [&, gradients = ShapeGradients(mesh, cell)](int q, int test, int trial) {
        return form.cells->shape(q, test) * gradients[trial][axis];
      };
    }));
  }
  RETURN_IF_ERROR(integrator.IntegrateMass(form.formulas.reaction, form.cells, pairs));
  for (const BoundaryPart& part : form.boundary.parts) {
    RETURN_IF_ERROR(integrator.IntegrateMass(part.condition->transfer, part.quadrature, pairs));
  }
  return integrator.Take();
}

absl::StatusOr<AssemblyPlan::Builder> IntegrateLoad(const WeakForm& form) {
  Integrator integrator(form, form.cells->mesh().vertex_count());
  RETURN_IF_ERROR(integrator.IntegrateHats(form.formulas.source, form.cells, /*dirichlet=*/false));
  for (const BoundaryPart& part : form.boundary.parts) {
    RETURN_IF_ERROR(integrator.IntegrateHats(part.condition->value, part.quadrature, part.condition->dirichlet));
  }
  return integrator.Take();
}

}  // namespace leeway
