#include "core/fem/control_values.h"

#include <cmath>
#include <numeric>

#include "absl/strings/str_format.h"
#include "base/names.h"
#include "base/status.h"
#include "core/mesh/nearest.h"
#include "core/table/csv.h"

namespace leeway {
namespace {

// A point counts as a site if it is within this share of the site's own size, which forgives rounded coordinates.
constexpr double kSamePointShare = 0.02;

absl::StatusOr<GivenControl> FromValues(const v1::ControlValues& given, Eigen::Index size) {
  if (given.values_size() != size) {
    return absl::InvalidArgumentError(
        absl::StrFormat("has %d values, but the control has %d; give one for each", given.values_size(), size));
  }
  const Eigen::Map<const Vector> values(given.values().data(), size);
  if (!values.allFinite()) return absl::InvalidArgumentError("has a value that is not finite");
  return GivenControl{.values = values};
}

absl::StatusOr<GivenControl> ByIndex(const Table& table, const std::vector<double>& values, Eigen::Index size) {
  ASSIGN_OR_RETURN(const std::vector<double> indices, table.Column("index"));
  if (table.rows() != size) {
    return absl::InvalidArgumentError(
        absl::StrFormat("has %d rows, but there are %d actuators; give one row for each", table.rows(), size));
  }
  Vector control = Vector::Constant(size, std::nan(""));
  for (size_t row = 0; row < indices.size(); ++row) {
    const double index = indices[row];
    if (!(index >= 0 && index < size) || index != std::floor(index) || !std::isnan(control[std::lround(index)])) {
      return absl::InvalidArgumentError(
          absl::StrFormat("has the index %g; the indices must be 0 to %d, each once", index, size - 1));
    }
    control[std::lround(index)] = values[row];
  }
  return GivenControl{.values = std::move(control)};
}

absl::StatusOr<Eigen::Matrix3Xd> ReadPoints(const Table& table, int dimension) {
  Eigen::Matrix3Xd points = Eigen::Matrix3Xd::Zero(3, table.rows());
  for (int axis = 0; axis < 3; ++axis) {
    const std::string name(1, "xyz"[axis]);
    if (axis >= dimension && !table.Has(name)) continue;
    ASSIGN_OR_RETURN(const std::vector<double> column, table.Column(name));
    const Eigen::Map<const Vector> coordinates(column.data(), column.size());
    if (axis < dimension) {
      points.row(axis) = coordinates;
    } else if (coordinates.minCoeff() != coordinates.maxCoeff()) {
      return absl::InvalidArgumentError("has points at several z, but the mesh has two dimensions");
    }
  }
  return points;
}

absl::StatusOr<GivenControl> ByPosition(const Table& table, const std::vector<double>& values,
                                        const ControlBasis& basis) {
  const int dimension = basis.mesh().dimension;
  ASSIGN_OR_RETURN(const Eigen::Matrix3Xd points, ReadPoints(table, dimension));
  const Eigen::Matrix3Xd sites = basis.sites()->positions();
  const auto is_site = [&](Eigen::Index site, Eigen::Index row) {
    const double size = std::pow(basis.space().measures()[site], 1.0 / dimension);
    return (points.col(row) - sites.col(site)).norm() <= kSamePointShare * size;
  };
  const auto all_are_sites = [&](const std::vector<int32_t>& rows) {
    if (points.cols() != sites.cols()) return false;
    for (Eigen::Index site = 0; site < sites.cols(); ++site) {
      if (!is_site(site, rows[site])) return false;
    }
    return true;
  };
  // The rows' own order comes first: the two sides of a crack have their vertices at the same points.
  std::vector<int32_t> rows(sites.cols());
  std::iota(rows.begin(), rows.end(), 0);
  if (!all_are_sites(rows)) rows = NearestPoints(points, sites);

  GivenControl control{.values = Vector(sites.cols()), .from_another_mesh = !all_are_sites(rows)};
  for (Eigen::Index site = 0; site < sites.cols(); ++site) control.values[site] = values[rows[site]];
  return control;
}

absl::StatusOr<GivenControl> FromTable(const std::string& content, const ControlBasis& basis) {
  ASSIGN_OR_RETURN(const Table table, Table::Parse(content, "control"));
  ASSIGN_OR_RETURN(const std::vector<double> values, table.Column("control"));
  if (values.empty()) return absl::InvalidArgumentError("has no rows");
  return basis.sites() == nullptr ? ByIndex(table, values, basis.space().size()) : ByPosition(table, values, basis);
}

}  // namespace

absl::StatusOr<GivenControl> ReadControl(const v1::ControlValues& given, const ControlBasis& basis) {
  if (!given.values().empty() && !given.content().empty()) {
    return absl::InvalidArgumentError("has both values and a file's content; give one of the two");
  }
  if (given.content().empty() && given.file().empty()) return FromValues(given, basis.space().size());
  absl::StatusOr<GivenControl> control = FromTable(given.content(), basis);
  if (control.ok() || given.file().empty()) return control;
  return absl::Status(control.status().code(), absl::StrCat(Quote(given.file()), ": ", control.status().message()));
}

}  // namespace leeway
