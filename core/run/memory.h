// How much memory a problem needs, worked out before any of it is allocated.
#pragma once

#include <cstdint>

#include "absl/status/statusor.h"
#include "core/mesh/build_mesh.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

// In bytes, on the generous side, and without Resources::memory_budget_bytes. Fails only for a bad mesh.
absl::StatusOr<int64_t> EstimateMemory(const v1::Problem& problem, int threads);

// Of solving the problem on a mesh of this size, without `verify`.
double MemoryOnMesh(const v1::Problem& problem, const MeshSize& size, int threads);

// The size after halving every edge.
MeshSize RefinedSize(const MeshSize& size);

// `verify` leaves out the mesh error if the refined mesh needs more than this.
inline constexpr double kMostBytesForMeshError = 4e9;

}  // namespace leeway
