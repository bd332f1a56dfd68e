// The parts of a job's memory that grow with its mesh. Entries are those of arrays in lanes.
#pragma once

#include "core/mesh/build_mesh.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

// Of the mesh, the assembly plans and the coefficients.
struct PlanSizes {
  double kept_bytes = 0;
  // Needed on top of those only before the first sample is solved.
  double passing_bytes = 0;
  double block_entries = 0;
  double work_entries = 0;
};

struct SolverSizes {
  double plan_bytes = 0;
  double factor_entries = 0;
  double work_entries = 0;
  // Larger factors are never kept beyond those that the threads work on.
  double largest_stored_bytes = 0;
};

double MatrixEntries(const v1::Problem& problem, const MeshSize& size);
PlanSizes PlanSizesOf(const v1::Problem& problem, const MeshSize& size);
SolverSizes DirectSizes(const v1::Problem& problem, const MeshSize& size);
SolverSizes MultigridSizes(const v1::Problem& problem, const MeshSize& size);

}  // namespace leeway
