// Which rank has which samples.
#pragma once

#include <algorithm>
#include <cstdint>

namespace leeway::server {

// From the sample `first` on, a set is cut into stripes, which are dealt to the ranks in turn. A rank's samples, in
// their order, are its "share" of the set.
struct Layout {
  // How many of the samples below `index` are this rank's.
  int64_t OwnBelow(int64_t index) const {
    const int64_t round = stripe * ranks;
    return (index - first) / round * stripe + std::clamp<int64_t>((index - first) % round - rank * stripe, 0, stripe);
  }

  // The set's index of a sample of the share.
  int64_t IndexInSet(int64_t own) const { return first + (own / stripe * ranks + rank) * stripe + own % stripe; }

  // The ranks below this have all the samples below `index`.
  int Reach(int64_t index) const {
    return static_cast<int>(std::min<int64_t>(ranks, (index - first - 1) / stripe + 1));
  }

  Layout Of(int other) const { return {.rank = other, .ranks = ranks, .stripe = stripe, .first = first}; }

  // For a batch that starts at `begin`. A sample of a kept set has the same rank in every batch, so that its factors
  // can stay there. Any other batch starts on rank 0, so that small ones always go to the same few ranks.
  Layout For(int64_t begin, bool kept) const {
    return {.rank = rank, .ranks = ranks, .stripe = stripe, .first = kept ? 0 : begin / stripe * stripe};
  }

  int rank = 0;
  int ranks = 1;
  // The most lanes that any rank has, and so a whole number of blocks for each.
  int64_t stripe = 1;
  int64_t first = 0;
};

}  // namespace leeway::server
