#include "core/fem/lane_map.h"

#include <algorithm>
#include <bit>
#include <tuple>
#include <utility>

namespace leeway {
namespace {

// Rows change places only within so many, which stay in the first-level cache together.
constexpr int32_t kRowWindow = 256;

// Fewer rows with the same values do not repay a run of their own.
constexpr size_t kShortestStencilRun = 12;

}  // namespace

struct LaneMap::Row {
  struct Term {
    double value;
    int32_t column;
  };

  Row(int32_t row, std::span<Term> its_terms) : index(row), terms(its_terms) {
    if (terms.size() > SparseRuns::kLongestStencil) return;
    const auto bits = [](const Term& term) { return std::bit_cast<uint64_t>(term.value); };
    std::ranges::sort(terms, {}, [&](const Term& term) { return std::pair(bits(term), term.column); });
    for (const Term& term : terms) signature = (std::rotl(signature, 13) + bits(term)) | 1;
  }

  bool SameValues(const Row& other) const {
    return std::ranges::equal(terms, other.terms, {}, &Term::value, &Term::value);
  }

  int32_t index;
  std::span<Term> terms;
  // Equal for rows with the same values, and 0 for those that cannot be part of a stencil.
  uint64_t signature = 0;
};

LaneMap::LaneMap(const SparseMap& map) {
  const SparseMap::Rows source = map.view();
  rows_.reserve(map.rows());
  columns_.reserve(source.starts[map.rows()]);
  std::vector<Row::Term> terms;
  std::vector<Row> window;
  for (int32_t first = 0; first < map.rows(); first += kRowWindow) {
    const int32_t end = std::min(first + kRowWindow, map.rows());
    const int32_t base = source.starts[first];
    terms.resize(source.starts[end] - base);
    for (size_t k = 0; k < terms.size(); ++k) terms[k] = {source.values[base + k], source.columns[base + k]};
    window.clear();
    for (int32_t i = first; i < end; ++i) {
      window.emplace_back(
          i, std::span(terms.data() + source.starts[i] - base, terms.data() + source.starts[i + 1] - base));
    }
    AddWindow(window);
  }
  values_.shrink_to_fit();
}

// The stencils go first, and then the other rows by length.
void LaneMap::AddWindow(std::span<Row> window) {
  const auto key = [](const Row& row) { return std::tuple(row.terms.size(), row.signature, row.index); };
  std::ranges::sort(window, {}, key);
  std::vector<Row> others;
  while (!window.empty()) {
    size_t count = 1;
    while (count < window.size() && window[0].signature != 0 && window[count].SameValues(window[0])) ++count;
    const bool stencil = count >= kShortestStencilRun;
    if (stencil) runs_.push_back({.length = static_cast<int32_t>(window[0].terms.size()), .count = 0, .stencil = true});
    for (Row row : window.first(count)) {
      row.signature = 0;
      stencil ? AddRow(row) : others.push_back(row);
    }
    window = window.subspan(count);
  }
  std::ranges::sort(others, {}, key);
  for (const Row& row : others) {
    const auto length = static_cast<int32_t>(row.terms.size());
    if (runs_.empty() || runs_.back().stencil || runs_.back().length != length) runs_.push_back({.length = length});
    AddRow(row);
  }
}

void LaneMap::AddRow(const Row& row) {
  SparseRuns::Run& run = runs_.back();
  const uint32_t lanes = LaneCount();
  rows_.push_back(row.index);
  for (const Row::Term& term : row.terms) {
    columns_.push_back(term.column * lanes);
    if (!run.stencil || run.count == 0) values_.push_back(term.value);
  }
  ++run.count;
}

}  // namespace leeway
