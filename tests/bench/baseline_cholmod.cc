// CHOLMOD's supernodal Cholesky on the matrices of examples/sparse-heat.yaml in a cube, reusing its analysis: one
// factorisation and two solves per sample. Assembly and the first factorisation are left out of the time, which favours
// it.
//
//   baseline_cholmod CELLS_PER_SIDE SECONDS
//
// Prints the rate of its arithmetic, by which to judge the BLAS, then the least CPU microseconds that a sample took.
#include <cholmod.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>

namespace {

// The lower triangle for the interior vertices. Each edge along an axis has the diffusion at its middle.
cholmod_sparse* Assemble(int cells, cholmod_common* common) {
  const int side = cells - 1;
  const int size = side * side * side;
  cholmod_triplet* terms = cholmod_allocate_triplet(size, size, 4 * size, -1, CHOLMOD_REAL, common);
  const auto add = [terms](int row, int column, double value) {
    static_cast<int*>(terms->i)[terms->nnz] = row;
    static_cast<int*>(terms->j)[terms->nnz] = column;
    static_cast<double*>(terms->x)[terms->nnz++] = value;
  };
  const std::array<int, 3> strides = {1, side, side * side};
  for (int vertex = 0; vertex < size; ++vertex) {
    double diagonal = 0;
    for (int axis = 0; axis < 3; ++axis) {
      for (const double step : {-0.5, 0.5}) {
        const double x = (vertex % side + 1 + (axis == 0 ? step : 0)) / cells;
        const double y = (vertex / side % side + 1 + (axis == 1 ? step : 0)) / cells;
        const double conductance = std::exp(0.5 * std::cos(1.1 * M_PI * x) - 0.5 * std::sin(1.3 * M_PI * y)) / cells;
        diagonal += conductance;
        if (step < 0 && vertex / strides[axis] % side > 0) add(vertex, vertex - strides[axis], -conductance);
      }
    }
    add(vertex, vertex, diagonal);
  }
  return cholmod_triplet_to_sparse(terms, 0, common);
}

double CpuSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  cholmod_common common;
  cholmod_start(&common);
  common.supernodal = CHOLMOD_SUPERNODAL;
  common.nmethods = 4;  // The best of AMD, METIS and its own nested dissection.
  cholmod_sparse* matrix = Assemble(std::atoi(argv[1]), &common);
  cholmod_factor* factor = cholmod_analyze(matrix, &common);
  cholmod_dense* load = cholmod_ones(matrix->nrow, 1, CHOLMOD_REAL, &common);
  if (!cholmod_factorize(matrix, factor, &common) || common.status != CHOLMOD_OK) return 1;

  double best = HUGE_VAL;
  const double first = CpuSeconds();
  do {
    const double start = CpuSeconds();
    cholmod_factorize(matrix, factor, &common);
    cholmod_dense* state = cholmod_solve(CHOLMOD_A, factor, load, &common);
    cholmod_dense* adjoint = cholmod_solve(CHOLMOD_A, factor, state, &common);
    best = std::min(best, CpuSeconds() - start);
    cholmod_free_dense(&state, &common);
    cholmod_free_dense(&adjoint, &common);
  } while (CpuSeconds() - first < std::atof(argv[2]));
  std::printf("gigaflops %.1f\nbest %.1f\n", 1e-9 * common.fl / best, 1e6 * best);
}
