#include "core/random/field.h"

#include <cmath>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/mesh/geometry.h"
#include "core/random/covariance.h"
#include "core/random/numerical_field.h"
#include "core/random/separable_field.h"

namespace leeway {
namespace {

absl::StatusOr<FieldOptions> CheckedOptions(const v1::Field& field, const std::string& key, int most_terms) {
  const FieldOptions options{
      .length = field.length(), .variance = field.has_variance() ? field.variance() : 1, .terms = field.terms()};
  if (!field.has_length()) return KeyError(key + ".length", "is missing; give the correlation length");
  if (!(options.length > 0 && std::isfinite(options.length))) {
    return KeyError(key + ".length", absl::StrFormat("is %g; it must be positive and finite", options.length));
  }
  if (!(options.variance >= 0 && std::isfinite(options.variance))) {
    return KeyError(key + ".variance", absl::StrFormat("is %g; it must be finite and not negative", options.variance));
  }
  if (!field.has_terms()) return KeyError(key + ".terms", "is missing; say how many terms to keep, such as 20");
  if (options.terms < 1 || options.terms > most_terms) {
    return KeyError(key + ".terms",
                    absl::StrFormat("is %d; with this covariance it must be from 1 to %d", options.terms, most_terms));
  }
  return options;
}

absl::StatusOr<GaussianMixture> CheckedMatern(const v1::Field& field, const std::string& key) {
  const double smoothness = field.has_smoothness() ? field.smoothness() : 1.5;
  if (!(smoothness >= kLeastSmoothness)) {
    return KeyError(key + ".smoothness", absl::StrFormat("is %g; it must be at least %g (usual are 0.5, 1.5 and 2.5)",
                                                         smoothness, kLeastSmoothness));
  }
  return MaternCorrelation(smoothness);
}

}  // namespace

absl::StatusOr<FieldExpansionPtr> ExpandField(const v1::Field& field, const std::string& key, const Mesh& mesh,
                                              const Interrupt& interrupt) {
  const v1::Field::Covariance covariance = field.covariance();
  if (covariance == v1::Field::COVARIANCE_UNSPECIFIED || !v1::Field::Covariance_IsValid(covariance)) {
    return KeyError(key + ".covariance", "must be given, as one of exponential, cosine, gaussian and matern");
  }
  const bool is_matern = covariance == v1::Field::COVARIANCE_MATERN;
  if (field.has_smoothness() && !is_matern) {
    return KeyError(key + ".smoothness", "belongs to the matern covariance alone; remove it, or use matern");
  }
  if (is_matern || covariance == v1::Field::COVARIANCE_GAUSSIAN) {
    ASSIGN_OR_RETURN(const FieldOptions options, CheckedOptions(field, key, kMaxNumericalTerms));
    ASSIGN_OR_RETURN(const GaussianMixture correlation, is_matern ? CheckedMatern(field, key) : GaussianCorrelation());
    return NumericalField(correlation, options, mesh, interrupt);
  }
  ASSIGN_OR_RETURN(const FieldOptions options, CheckedOptions(field, key, kMaxFieldTerms));
  if (covariance == v1::Field::COVARIANCE_EXPONENTIAL) {
    return ExponentialField(options, BoundingBox(mesh), mesh.dimension);
  }
  if (mesh.dimension != 2) {
    return KeyError(key + ".covariance", "cosine needs a mesh in two dimensions; use exponential, gaussian or matern");
  }
  return CosineField(options, BoundingBox(mesh));
}

}  // namespace leeway
