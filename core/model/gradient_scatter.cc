#include "core/model/gradient_scatter.h"

#include <algorithm>
#include <utility>

#include "base/status.h"

namespace leeway {
namespace {

// Whole blocks of lanes, and about 8 MB. The size decides the order of the sums, so it cannot depend on the budget.
int64_t ScatterChunkSize(Eigen::Index unknowns) { return 8 * std::clamp<int64_t>((1 << 17) / unknowns, 1, 16); }

}  // namespace

GradientScatter::GradientScatter(Model& model, SampleSetPtr samples, Vector u)
    : model_(&model),
      samples_(std::move(samples)),
      u_(std::move(u)),
      weights_(samples_->size()),
      chunk_size_(ScatterChunkSize(u_.size())),
      mean_(Vector::Zero(u_.size())) {
  for (Eigen::Index i = 0; i < weights_.size(); ++i) weights_[i] = samples_->weight(i);
}

absl::StatusOr<GradientScatter> GradientScatter::Create(Model& model, SampleSetPtr samples, const Vector& u,
                                                        int64_t memory_budget_bytes) {
  GradientScatter scatter(model, std::move(samples), u);
  for (int64_t chunk = 0; chunk < scatter.chunk_count(); ++chunk) {
    ASSIGN_OR_RETURN(Eigen::MatrixXd gradients, scatter.Gradients(chunk));
    scatter.mean_ += gradients * scatter.weights_.segment(chunk * scatter.chunk_size_, gradients.cols());
    memory_budget_bytes -= gradients.size() * int64_t{sizeof(double)};
    if (memory_budget_bytes >= 0) scatter.stored_.push_back(std::move(gradients));
  }
  scatter.mean_ /= scatter.weights_.sum();
  for (Eigen::MatrixXd& gradients : scatter.stored_) gradients.colwise() -= scatter.mean_;
  return scatter;
}

absl::StatusOr<Eigen::MatrixXd> GradientScatter::Gradients(int64_t chunk) const {
  const int64_t begin = chunk * chunk_size_;
  const Batch batch{.set = samples_.get(), .begin = begin, .end = std::min(begin + chunk_size_, samples_->size())};
  ASSIGN_OR_RETURN(SampleTerms terms, model_->EvaluateEach(batch, u_, Want::kValueAndGradient));
  return std::move(terms.gradients);
}

absl::StatusOr<Vector> GradientScatter::Product(const Vector& direction) const {
  const Vector functional = model_->space().Metric(direction);
  Vector sum = Vector::Zero(direction.size());
  for (int64_t chunk = 0; chunk < chunk_count(); ++chunk) {
    Eigen::MatrixXd recomputed;
    if (chunk >= stored_.size()) {
      ASSIGN_OR_RETURN(recomputed, Gradients(chunk));
      recomputed.colwise() -= mean_;
    }
    const Eigen::MatrixXd& deviations = chunk < stored_.size() ? stored_[chunk] : recomputed;
    Vector factors = deviations.transpose() * functional;
    factors.array() *= weights_.segment(chunk * chunk_size_, factors.size()).array();
    sum += deviations * factors;
  }
  return sum;
}

}  // namespace leeway
