// Reading a control that is given value by value.
#pragma once

#include "absl/status/statusor.h"
#include "core/fem/control_basis.h"
#include "leeway/v1/problem.pb.h"

namespace leeway {

struct GivenControl {
  Vector values;
  // Whether the table's points were not the basis's own, so that each value is that of the nearest point.
  bool from_another_mesh = false;
};

// Takes plain values, or a control.csv with its rows in any order. Errors are InvalidArgument, without a key.
absl::StatusOr<GivenControl> ReadControl(const v1::ControlValues& given, const ControlBasis& basis);

}  // namespace leeway
