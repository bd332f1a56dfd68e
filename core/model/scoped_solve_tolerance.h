// Another tolerance for a model's solves, for a while.
#pragma once

#include "core/model/model.h"

namespace leeway {

class ScopedSolveTolerance {
 public:
  ScopedSolveTolerance(Model& model, double tolerance) : model_(model), before_(model.solve_tolerance()) {
    model.set_solve_tolerance(tolerance);
  }
  ScopedSolveTolerance(const ScopedSolveTolerance&) = delete;
  ScopedSolveTolerance& operator=(const ScopedSolveTolerance&) = delete;
  ~ScopedSolveTolerance() { model_.set_solve_tolerance(before_); }

 private:
  Model& model_;
  const double before_;
};

}  // namespace leeway
