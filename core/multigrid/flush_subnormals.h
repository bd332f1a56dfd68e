// Keeping subnormal numbers out of a piece of work.
#pragma once

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

namespace leeway::multigrid {

// While it lives, this thread's results that would be subnormal are 0. Far from a local source a sweep leaves ever
// smaller floats, and some x86 processors take a hundred times as long over those.
class FlushSubnormals {
 public:
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

#if defined(__SSE2__)
  FlushSubnormals() : mode_(_MM_GET_FLUSH_ZERO_MODE()) { _MM_SET_FLUSH_ZERO_MODE(_MM_FLUSH_ZERO_ON); }
  ~FlushSubnormals() { _MM_SET_FLUSH_ZERO_MODE(mode_); }

 private:
  unsigned mode_;
#else
  FlushSubnormals() {}  // NOLINT(modernize-use-equals-default): so that an instance does not count as unused.
#endif
};

}  // namespace leeway::multigrid
