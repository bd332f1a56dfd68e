// The copies of one model that an executor keeps in other processes.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/model/pass.h"

namespace leeway {

class PassRunner;

// Stands in for the model's own PassRunner, which must outlive it. Destroying it frees the copies. Not thread-safe.
class Replicas {
 public:
  virtual ~Replicas() = default;

  // Gives the result or the error that the model's own runner would, to rounding.
  virtual absl::StatusOr<PassResult> Run(const Pass& pass) = 0;

  // As Model's. Each process stores the factors of its own samples.
  virtual void Keep(const SampleSet& rule) = 0;
  virtual void Release(const SampleSet& rule) = 0;

  // For a model whose mesh comes from this one's by Bisect() or RefineUniformly().
  virtual std::unique_ptr<Replicas> Refine(PassRunner& refined) const = 0;
};

}  // namespace leeway
