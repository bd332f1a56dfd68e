#include "server/mpi/wire.h"

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/cord.h"
#include "core/random/draws.h"
#include "core/random/rules.h"

namespace leeway::server {
namespace {

constexpr int kProbedVertices = 7;

// Calls visit(number in the batch, number in the rank's part of it) for each sample of the layout's rank.
template <class Visit>
void ForEachOwnSample(const Batch& batch, const Layout& layout, Visit visit) {
  const int64_t first = layout.OwnBelow(batch.begin);
  const int64_t end = layout.OwnBelow(batch.end);
  for (int64_t own = first; own < end; ++own) visit(layout.IndexInSet(own) - batch.begin, own - first);
}

}  // namespace

void AppendDoubles(std::span<const double> values, Doubles& to) {
  const int count = static_cast<int>(values.size());
  to.Reserve(to.size() + count);
  if (count > 0) std::ranges::copy(values, to.AddNAlreadyReserved(count));
}

wire::Failure ToFailure(const absl::Status& status, int64_t sample) {
  wire::Failure failure;
  failure.set_sample(sample);
  failure.set_code(status.raw_code());
  failure.set_message(std::string(status.message()));
  status.ForEachPayload([&](absl::string_view name, const absl::Cord& value) {
    wire::Payload& payload = *failure.add_payloads();
    payload.set_name(std::string(name));
    payload.set_value(std::string(value));
  });
  return failure;
}

absl::Status FromFailure(const wire::Failure& failure) {
  absl::Status status(static_cast<absl::StatusCode>(failure.code()), failure.message());
  for (const wire::Payload& payload : failure.payloads()) {
    status.SetPayload(payload.name(), absl::Cord(payload.value()));
  }
  return status;
}

wire::SetDefinition DefineSet(const SampleSet& set) {
  const SampleSet::Recipe recipe = set.recipe();
  wire::SetDefinition definition;
  definition.set_kind(static_cast<int>(recipe.kind));
  definition.set_size(set.size());
  definition.set_seed(recipe.key.seed);
  definition.set_stream(static_cast<uint32_t>(recipe.key.stream));
  definition.set_replica(recipe.key.replica);
  for (const int points : recipe.points_per_variable) definition.add_points_per_variable(points);
  if (recipe.rule != nullptr) definition.set_rule(recipe.rule->id());
  AppendDoubles(recipe.probabilities, *definition.mutable_weights());
  if (recipe.kind != SampleSet::Recipe::Kind::kSubset) return definition;
  for (int64_t index = 0; index < set.size(); ++index) {
    definition.add_indices(set.origin(index)->index);
    definition.add_weights(set.weight(index));
  }
  return definition;
}

absl::StatusOr<SampleSetPtr> MakeDefinedSet(const wire::SetDefinition& definition, const RandomInputs& inputs,
                                            SampleSetPtr rule) {
  using Kind = SampleSet::Recipe::Kind;
  const StreamKey key{definition.seed(), static_cast<Stream>(definition.stream()), definition.replica()};
  const auto& points = definition.points_per_variable();
  const auto& indices = definition.indices();
  const Doubles& weights = definition.weights();
  switch (static_cast<Kind>(definition.kind())) {
    case Kind::kGauss:
      return GaussRule(inputs, std::vector<int>(points.begin(), points.end()));
    case Kind::kSobol:
      return SobolRule(inputs, definition.size(), key);
    case Kind::kIndependent:
      return MonteCarloRule(inputs, definition.size(), key);
    case Kind::kDraws:
      return DrawsFrom(std::move(rule), AsSpan(weights), key);
    case Kind::kSubset:
      return Subset(std::move(rule), std::vector<int64_t>(indices.begin(), indices.end()),
                    std::vector<double>(weights.begin(), weights.end()));
    case Kind::kNone:
      break;
  }
  return absl::InternalError("a set of samples was sent without its recipe");
}

Eigen::Matrix3Xd ProbePoints(const Mesh& mesh) {
  const Eigen::Matrix3Xd& vertices = mesh.vertices;
  Eigen::Matrix3Xd points(3, kProbedVertices);
  for (int k = 0; k < kProbedVertices; ++k) points.col(k) = vertices.col(k * vertices.cols() / kProbedVertices);
  return points;
}

Vector ProbeFieldModes(const RandomInputs& inputs, const Eigen::Matrix3Xd& points) {
  Doubles modes;
  for (const RandomInputs::Input& input : inputs.inputs()) {
    if (input.is_field) AppendDoubles(AsSpan(inputs.FieldModes(input.name, points)), modes);
  }
  return AsVector(AsSpan(modes));
}

wire::Pass DealPass(const Pass& pass, bool kept, const Layout& world, int64_t unknowns) {
  const Batch& batch = pass.batch;
  wire::Pass dealt;
  dealt.set_kept(kept);
  dealt.set_set(batch.set->id());
  dealt.set_begin(batch.begin);
  dealt.set_end(batch.end);
  dealt.set_kind(static_cast<int>(pass.kind));
  dealt.set_solve_tolerance(pass.solve_tolerance);
  AppendDoubles(pass.control, *dealt.mutable_control());
  AppendDoubles(pass.origin, *dealt.mutable_origin());
  if (batch.weights.empty() && pass.directions.empty()) return dealt;
  const Layout layout = LayoutOf(dealt, world);
  for (int rank = 0; rank < layout.Reach(batch.end); ++rank) {
    wire::PassPart& part = *dealt.add_parts();
    ForEachOwnSample(batch, layout.Of(rank), [&](int64_t number, int64_t) {
      if (!batch.weights.empty()) part.add_weights(batch.weights[number]);
      if (pass.directions.empty()) return;
      AppendDoubles(pass.directions.subspan(number * unknowns, unknowns), *part.mutable_directions());
    });
  }
  return dealt;
}

void AddReply(wire::Reply later, wire::Reply& total) {
  if (later.has_failure() && (!total.has_failure() || later.failure().sample() < total.failure().sample())) {
    total.mutable_failure()->Swap(later.mutable_failure());
  }
  if (total.sum().empty()) {
    total.mutable_sum()->Swap(later.mutable_sum());
    total.set_value_at_zero(later.value_at_zero());
  } else if (!later.sum().empty()) {
    Eigen::Map<Vector>(total.mutable_sum()->mutable_data(), total.sum_size()) += AsVector(AsSpan(later.sum()));
  }
  for (wire::ReplyPart& part : *later.mutable_parts()) total.add_parts()->Swap(&part);
}

absl::StatusOr<PassResult> CollectResult(const wire::Reply& reply, const Batch& batch, const Layout& layout) {
  if (reply.has_failure()) return FromFailure(reply.failure());
  PassResult result{.sum = AsVector(AsSpan(reply.sum())), .value_at_zero = reply.value_at_zero()};
  for (const wire::ReplyPart& part : reply.parts()) {
    const Layout theirs = layout.Of(part.rank());
    const int64_t rows = part.columns_size() / (theirs.OwnBelow(batch.end) - theirs.OwnBelow(batch.begin));
    if (!part.values().empty()) result.values.resize(batch.size());
    if (rows > 0) result.columns.resize(rows, batch.size());
    ForEachOwnSample(batch, theirs, [&](int64_t number, int64_t own) {
      if (!part.values().empty()) result.values[number] = part.values(static_cast<int>(own));
      if (rows > 0) result.columns.col(number) = AsVector(AsSpan(part.columns()).subspan(own * rows, rows));
    });
  }
  return result;
}

}  // namespace leeway::server
