// The compressors as real codes: a sender writes bits, and a receiver reads nothing but those and the shared draws.
#pragma once

#include "methods/recipe/compressor.hpp"
#include "problems/linear_algebra.hpp"

namespace fewbits::recipe {

class BitString {
 public:
  Index size() const { return size_; }
  void put(std::uint64_t code, int bits);
  void put_real(double value);
  /// From the front.
  std::uint64_t take(int bits);
  double take_real();

 private:
  std::vector<std::uint64_t> words_;
  Index size_ = 0, taken_ = 0;
};

/// What both ends know.
struct Codec {
  const Compressor& compressor;
  std::optional<double> range;
  const Vector& draws;  // a uniform for each entry

  BitString encode(const Vector& v) const;
  Vector decode(BitString message) const;
};

}  // namespace fewbits::recipe
