// A field as a colour map with axes and a scale.
#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "client/report/colour_scale.h"
#include "client/report/field.h"

namespace leeway::client {

// The one plane of a flat mesh, or three slices of a solid one.
std::vector<Plane> PlanesFor(const MeshField& field);

// An SVG document with a picture of each plane.
std::string FieldFigure(absl::string_view title, const MeshField& field, const ColourScale& scale,
                        const std::vector<Plane>& planes);

}  // namespace leeway::client
