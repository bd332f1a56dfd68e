// The last gradient over a whole rule, in case it is asked for again: the default tolerance and a method's first step
// both need the one at the initial control.
#pragma once

#include <algorithm>

#include "core/model/pass.h"

namespace leeway {

class LastGradient {
 public:
  // Null unless it is the same pass.
  const PassResult* Recall(const Pass& pass) const {
    const bool same = OverWholeRule(pass) && pass.batch.set->id() == set_id_ &&
                      pass.solve_tolerance == solve_tolerance_ && std::ranges::equal(pass.control, control_);
    return same ? &result_ : nullptr;
  }

  void Remember(const Pass& pass, const PassResult& result) {
    if (!OverWholeRule(pass)) return;
    set_id_ = pass.batch.set->id();
    solve_tolerance_ = pass.solve_tolerance;
    control_ = AsVector(pass.control);
    result_ = result;
  }

 private:
  static bool OverWholeRule(const Pass& pass) {
    const Batch& batch = pass.batch;
    return pass.kind == PassKind::kGradient && batch.weights.empty() && batch.size() == batch.set->size();
  }

  uint64_t set_id_ = 0;
  double solve_tolerance_ = 0;
  Vector control_;
  PassResult result_;
};

}  // namespace leeway
