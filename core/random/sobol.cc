#include "core/random/sobol.h"

#include <algorithm>
#include <bit>
#include <boost/random/detail/sobol_table.hpp>

namespace leeway {
namespace {

using SobolTable = boost::random::detail::qrng_tables::sobol;

// A block of the generator that no sample's components reach.
constexpr uint64_t kScrambleBlock = ~uint64_t{0};

uint64_t ReverseBits(uint64_t bits) {
  bits = ((bits >> 1) & 0x5555555555555555) | ((bits & 0x5555555555555555) << 1);
  bits = ((bits >> 2) & 0x3333333333333333) | ((bits & 0x3333333333333333) << 2);
  bits = ((bits >> 4) & 0x0F0F0F0F0F0F0F0F) | ((bits & 0x0F0F0F0F0F0F0F0F) << 4);
  return __builtin_bswap64(bits);
}

// Direction k is m_k / 2^(k+1), where m follows the recurrence of the coordinate's primitive polynomial.
std::array<uint32_t, 32> Directions(int coordinate) {
  std::array<uint32_t, 32> m;
  m.fill(1);
  if (coordinate > 0) {
    const uint32_t polynomial = SobolTable::polynomial(coordinate - 1);
    const int degree = static_cast<int>(std::bit_width(polynomial)) - 1;
    for (int k = 0; k < degree; ++k) m[k] = SobolTable::minit(coordinate - 1, k);
    for (int k = degree; k < 32; ++k) {
      m[k] = m[k - degree];
      for (int back = 1; back <= degree; ++back) {
        if ((polynomial >> (degree - back)) & 1) m[k] ^= m[k - back] << back;
      }
    }
  }
  for (int k = 0; k < 32; ++k) m[k] = static_cast<uint32_t>(ReverseBits(m[k]) >> (63 - k));
  return m;
}

// Each step flips a bit according to the bits below it alone, which is what Owen's scrambling does to the digits.
uint64_t Scramble(uint64_t digits, const std::array<uint64_t, 4>& seeds) {
  digits ^= digits * 0x9E3779B93D20ADEA;
  digits = (digits + seeds[0]) * (seeds[1] | 1);
  digits ^= digits * 0xBF58476D05526C56;
  digits = (digits + seeds[2]) * (seeds[3] | 1);
  return digits ^ (digits * 0x94D049BB53A22864);
}

}  // namespace

SobolSequence::SobolSequence(int dimension, StreamKey key) : key_(key) {
  const int tabulated = std::min(dimension, int{SobolTable::max_dimension});
  coordinates_.reserve(tabulated);
  for (int i = 0; i < tabulated; ++i) coordinates_.push_back({Directions(i), RandomBits(key, i, kScrambleBlock)});
}

void SobolSequence::Fill(uint32_t index, std::span<double> point) const {
  for (size_t i = 0; i < coordinates_.size(); ++i) {
    const Coordinate& coordinate = coordinates_[i];
    uint32_t digits = 0;
    for (uint32_t rest = index; rest != 0; rest &= rest - 1) digits ^= coordinate.directions[std::countr_zero(rest)];
    point[i] = UniformFromBits(ReverseBits(Scramble(digits, coordinate.scramble)));
  }
  FillUniform(key_, index, point.subspan(coordinates_.size()));
}

}  // namespace leeway
