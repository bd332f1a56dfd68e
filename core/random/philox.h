// Random numbers that are pure functions of their position, so that no generator has state to save or share.
// Salmon, Moraes, Dror and Shaw, "Parallel random numbers: as easy as 1, 2, 3".
#pragma once

#include <array>
#include <cstdint>
#include <span>

namespace leeway {

// What the numbers are for. Different streams are independent. The values are part of what a seed means: only append.
enum class Stream : uint32_t { kRule, kMethod, kChoice, kEstimates, kEvaluation, kMonitor, kVerification = 7 };

struct StreamKey {
  uint64_t seed;
  Stream stream;
  // Tells independent copies of one stream apart.
  uint32_t replica = 0;
};

// 256 random bits.
std::array<uint64_t, 4> RandomBits(const StreamKey& key, uint64_t index, uint64_t block);

// The middle of one of 2^52 equal parts of (0, 1), chosen by the highest bits.
inline double UniformFromBits(uint64_t bits) { return (static_cast<double>(bits >> 12) + 0.5) * 0x1p-52; }

// Uniform in (0, 1), ends excluded.
double UniformAt(const StreamKey& key, uint64_t index, uint32_t component = 0);

// uniforms[i] = UniformAt(key, index, i), at a quarter of the cost.
void FillUniform(const StreamKey& key, uint64_t index, std::span<double> uniforms);

}  // namespace leeway
