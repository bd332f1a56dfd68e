#include "core/reduced/options.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/expr/products.h"
#include "core/lanes/lanes.h"

namespace leeway {
namespace {

// Below this, residuals are mostly rounding.
constexpr double kLeastBasisTolerance = 1e-10;
constexpr int kLargestBasis = 2000;
constexpr int kMostCheckSamples = 256;

// One term for each mention of a variable, and a field's terms for each mention of a field.
double GuessRandomTerms(const v1::Problem& problem, absl::string_view text) {
  double terms = 0;
  const auto in_name = [](char letter) { return absl::ascii_isalnum(letter) || letter == '_'; };
  for (auto end = text.begin(); end != text.end();) {
    const auto begin =
        std::find_if(end, text.end(), [&](char letter) { return in_name(letter) && !absl::ascii_isdigit(letter); });
    end = std::find_if_not(begin, text.end(), in_name);
    const auto input = problem.random().find(std::string(begin, end));
    if (input != problem.random().end()) terms += std::max(input->second.field().terms(), 1);
  }
  return terms;
}

}  // namespace

absl::StatusOr<ReducedOptions> ReadReducedOptions(const v1::Problem& problem) {
  const v1::ReducedBasis& given = problem.reduced_basis();
  ReducedOptions options;
  if (given.has_tolerance()) options.tolerance = given.tolerance();
  if (given.has_max_size()) options.max_size = given.max_size();
  if (given.has_check_samples()) options.check_samples = given.check_samples();
  if (!(options.tolerance >= kLeastBasisTolerance && options.tolerance < 1)) {
    return KeyError("reduced_basis.tolerance",
                    absl::StrFormat("is %g; it is a relative error, so it must be at least %g and below 1",
                                    options.tolerance, kLeastBasisTolerance));
  }
  if (options.max_size < 1 || options.max_size > kLargestBasis) {
    return KeyError("reduced_basis.max_size",
                    absl::StrFormat("is %d; it must be from 1 to %d", options.max_size, kLargestBasis));
  }
  if (options.check_samples < 0 || options.check_samples > kMostCheckSamples) {
    return KeyError("reduced_basis.check_samples",
                    absl::StrFormat("is %d; it must be from 0 to %d", options.check_samples, kMostCheckSamples));
  }
  if (problem.random().empty()) {
    return KeyError("reduced_basis", "saves work across samples, but nothing in this problem is random; remove it");
  }
  if (problem.method().psg().has_refine()) {
    return KeyError("reduced_basis",
                    "belongs to one mesh, but method.psg.refine changes the mesh; remove one of the two");
  }
  return options;
}

double ReducedBasisBytes(const v1::Problem& problem, const MeshSize& size, double terms, int threads) {
  constexpr double kFixedVectors = 32;
  constexpr double kWorkVectors = 100;
  const v1::ReducedBasis& given = problem.reduced_basis();
  const double most = std::clamp(given.has_max_size() ? given.max_size() : ReducedOptions().max_size, 0, kLargestBasis);
  // Each term of the Dirichlet values is a vector too.
  const bool lifted = std::ranges::any_of(problem.pde().boundary(), [&](const v1::Boundary& entry) {
    return GuessRandomTerms(problem, entry.dirichlet()) > 0;
  });
  const double vectors = std::min<double>(most, size.vertices) + kFixedVectors + (lifted ? terms : 1);
  const double check_vectors = 6.0 * std::clamp(given.check_samples(), 0, kMostCheckSamples);
  // Each term is a sparse matrix, and a table of values while it is assembled.
  const double per_term = (size.dimension == 2 ? 12.0 : 25.0) * size.vertices + (size.dimension + 3.0) * size.cells;
  const double projections = 3 * terms + 4.0 * LaneCount() * (threads + 2);
  return sizeof(double) * ((vectors + kWorkVectors + check_vectors) * size.vertices + terms * per_term +
                           projections * vectors * vectors);
}

double GuessAffineTerms(const v1::Problem& problem) {
  const v1::Pde& pde = problem.pde();
  std::vector<absl::string_view> texts = {pde.diffusion(),
                                          pde.reaction(),
                                          pde.source(),
                                          pde.gain(),
                                          problem.objective().target(),
                                          problem.objective().weight()};
  texts.insert(texts.end(), pde.velocity().begin(), pde.velocity().end());
  for (const v1::Boundary& entry : pde.boundary()) {
    texts.insert(texts.end(), {entry.dirichlet(), entry.flux(), entry.robin().coefficient(), entry.robin().ambient()});
  }
  double terms = 8;
  for (const absl::string_view text : texts) terms += GuessRandomTerms(problem, text);
  return std::min<double>(terms, expr::kMaxAffineTerms);
}

}  // namespace leeway
