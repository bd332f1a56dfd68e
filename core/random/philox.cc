#include "core/random/philox.h"

#include <Random123/philox.h>

namespace leeway {

std::array<uint64_t, 4> RandomBits(const StreamKey& key, uint64_t index, uint64_t block) {
  const uint64_t stream = (static_cast<uint64_t>(key.stream) << 32) | key.replica;
  const r123::Philox4x64::ctr_type bits = r123::Philox4x64()({{index, block, 0, 0}}, {{key.seed, stream}});
  return {bits[0], bits[1], bits[2], bits[3]};
}

double UniformAt(const StreamKey& key, uint64_t index, uint32_t component) {
  return UniformFromBits(RandomBits(key, index, component / 4)[component % 4]);
}

void FillUniform(const StreamKey& key, uint64_t index, std::span<double> uniforms) {
  std::array<uint64_t, 4> bits = {};
  for (size_t i = 0; i < uniforms.size(); ++i) {
    if (i % 4 == 0) bits = RandomBits(key, index, i / 4);
    uniforms[i] = UniformFromBits(bits[i % 4]);
  }
}

}  // namespace leeway
