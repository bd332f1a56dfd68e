// An evenly spaced rule for integrals over a mesh's domain, with a size that does not depend on the mesh's.
#pragma once

#include <Eigen/Core>

#include "absl/status/statusor.h"
#include "base/interrupt.h"
#include "core/mesh/mesh.h"

namespace leeway {

// A grid is laid over the domain, and the part in each of its boxes is lumped at that part's centroid.
struct DomainRule {
  Eigen::Matrix3Xd nodes;
  // Shares of the domain, which sum to 1.
  Eigen::VectorXd weights;
  // The longest side of a box.
  double spacing;
};

// Has at most `most_nodes` nodes, and usually over half as many.
absl::StatusOr<DomainRule> MakeDomainRule(const Mesh& mesh, int most_nodes, const Interrupt& interrupt);

}  // namespace leeway
