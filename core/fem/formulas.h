// A problem's expressions, parsed and checked. They hold for its mesh and for every refinement of it.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/expr/expression.h"
#include "core/mesh/mesh.h"
#include "core/random/random_inputs.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

struct Formula {
  enum class Range { kFinite, kNotNegative, kPositive };

  bool is_zero() const { return expression.constant() == 0.0; }

  // Where the user wrote it, such as "pde.velocity[1]".
  std::string key;
  Expression expression = Expression::Constant(0);
  Range range = Range::kFinite;
};

// Either the state is `value`, or diffusion ds/dn + transfer s = value.
struct BoundaryCondition {
  int facet_group = 0;
  bool dirichlet = false;
  Formula value;
  Formula transfer;
};

struct ControlFormulas {
  v1::ControlSpace space = v1::CONTROL_SPACE_NODAL;
  bool consistent_mass = false;
  std::vector<Formula> actuators;
  std::optional<Formula> min;
  std::optional<Formula> max;
  Formula initial;
  std::optional<Formula> reference;
  double l2 = 0;
  double l1 = 0;
};

struct Formulas {
  // The coefficients in the domain, the diffusion first.
  std::vector<const Formula*> OnCells() const;
  // Whether one of those, or a boundary condition, JumpsWithSample().
  bool JumpWithSample() const;

  std::shared_ptr<const RandomInputs> inputs;
  // Ends the work of setting them up on a mesh.
  const Interrupt* interrupt = &Interrupt::Never();
  // From IterativeFrom().
  int64_t iterative_from = 0;
  Formula diffusion;
  // Empty if there is no advection.
  std::vector<Formula> velocity;
  Formula reaction;
  Formula source;
  Formula gain;
  std::vector<BoundaryCondition> boundary;
  Formula target;
  Formula weight;
  ControlFormulas control;
};

// Fails with a KeyError.
absl::StatusOr<Formulas> ParseFormulas(const v1::Problem& problem, const Mesh& mesh,
                                       std::shared_ptr<const RandomInputs> inputs, const Interrupt& interrupt);

}  // namespace leeway
