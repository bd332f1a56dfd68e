// To and from the messages that ranks exchange.
#pragma once

#include <cstdint>
#include <span>

#include "absl/status/statusor.h"
#include "core/model/pass.h"
#include "core/random/random_inputs.h"
#include "leeway/cluster/v1/cluster.pb.h"
#include "server/mpi/layout.h"

namespace leeway::server {

namespace wire = ::leeway::cluster::v1;
using Doubles = google::protobuf::RepeatedField<double>;

void AppendDoubles(std::span<const double> values, Doubles& to);

wire::Failure ToFailure(const absl::Status& status, int64_t sample);
absl::Status FromFailure(const wire::Failure& failure);

// The set has a recipe.
wire::SetDefinition DefineSet(const SampleSet& set);
// `rule` is the set that the definition names, if it names one.
absl::StatusOr<SampleSetPtr> MakeDefinedSet(const wire::SetDefinition& definition, const RandomInputs& inputs,
                                            SampleSetPtr rule);

// For Original.field_modes.
Eigen::Matrix3Xd ProbePoints(const Mesh& mesh);
Vector ProbeFieldModes(const RandomInputs& inputs, const Eigen::Matrix3Xd& points);

inline Layout LayoutOf(const wire::Pass& pass, const Layout& layout) { return layout.For(pass.begin(), pass.kept()); }

// All but the ids of the pass and of its model. `unknowns` is the size of a control.
wire::Pass DealPass(const Pass& pass, bool kept, const Layout& world, int64_t unknowns);
// Takes in the reply of later ranks.
void AddReply(wire::Reply later, wire::Reply& total);
// From the reply of all ranks. The layout is that of the pass.
absl::StatusOr<PassResult> CollectResult(const wire::Reply& reply, const Batch& batch, const Layout& layout);

}  // namespace leeway::server
