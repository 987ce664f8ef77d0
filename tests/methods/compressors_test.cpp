// The compressors against their theory, through the bits that the reference really sends.
#include <Eigen/Core>
#include <random>

#include "helpers.hpp"
#include "methods/recipe/reference_codec.hpp"

namespace fewbits::testing {
namespace {

using recipe::Codec;
using recipe::Compressor;

constexpr Index kEntries = 16;

Compressor compressor_of(std::string_view text, Index entries = kEntries) {
  return Compressor::settle(language::fill_in(text), entries, [](const language::Term& term) { return term->number; });
}

struct Theory {
  const char* name;
  Index bits;
  std::optional<double> omega, delta;
  Vector worst;  // a vector that attains omega, or else delta
};

/// The first entry is 1, and all others are `rest`.
Vector one_and(double rest) {
  return Vector::NullaryExpr(kEntries, [&](Index j) { return j == 0 ? 1 : rest; });
}

std::vector<Theory> theories() {
  return {{"exact", 1024, 0, 1, one_and(0.3)},
          {"nearest(3)", 112, {}, 1 - 15.0 / 49, one_and(0)},
          {"stochastic(3)", 112, 15.0 / 49, 1 - 15.0 / 49, one_and(0)},
          {"dither(3)", 112, 16.0 / 147, 1 - 16.0 / 147, one_and(0)},
          {"qsgd(2)", 112, 1, {}, one_and(1)},
          {"terngrad", 96, 1.5, {}, one_and(0.2)},
          {"natural", 192, 0.125, 0.875, one_and(1) * 4 / 3},
          {"rand(4)", 256, 3, {}, one_and(0.3)},
          {"top(0.2)", 204, {}, 3.0 / 16, one_and(-1)},
          {"sign", 80, {}, 1.0 / 16, one_and(0)},
          {"shrink(rand(4))", 256, {}, 0.25, one_and(0.3)},
          {"shrink(qsgd(2))", 112, {}, 0.5, one_and(1)}};
}

/// Of many messages. The errors are relative to the squared norm.
struct Observed {
  Observed(const Compressor& compressor, const Vector& v, Index bits) {
    constexpr int kMessages = 2000;
    std::mt19937_64 random(7);  // NOLINT(cert-msc32-c,cert-msc51-cpp)
    Vector sum = Vector::Zero(v.size());
    double squares = 0;
    for (int i = 0; i < kMessages; ++i) {
      const Vector draws = Vector::NullaryExpr(v.size(), [&] { return static_cast<double>(random() >> 32) * 0x1p-32; });
      const Codec codec{compressor, {}, draws};
      const recipe::BitString message = codec.encode(v);
      EXPECT_EQ(message.size(), bits);
      const Vector miss = (codec.decode(message) - v) / v.norm();
      sum += miss;
      error += miss.squaredNorm() / kMessages;
      squares += miss.squaredNorm() * miss.squaredNorm() / kMessages;
    }
    allowance = 5 * std::sqrt(std::max(0.0, squares - error * error) / kMessages) + 1e-12;
    bias_in_standard_errors = sum.norm() / std::sqrt(error * kMessages + 1e-30);
  }

  double error = 0, allowance = 0, bias_in_standard_errors = 0;
};

TEST(Compressors, StateTheirConstantsAndLengths) {
  for (const Theory& theory : theories()) {
    SCOPED_TRACE(theory.name);
    const Compressor compressor = compressor_of(theory.name);
    EXPECT_EQ(compressor.bits(kEntries, false), theory.bits);
    EXPECT_DOUBLE_EQ(compressor.omega(kEntries).value_or(-1), theory.omega.value_or(-1));
    EXPECT_DOUBLE_EQ(compressor.delta(kEntries).value_or(-1), theory.delta.value_or(-1));
  }
}

TEST(Compressors, AttainTheirConstantsAndNeverPassThem) {
  const Vector wave = Vector::LinSpaced(kEntries, 1, 40).array().sin(), steep = wave.array().pow(9) * 1e-7;
  for (const Theory& theory : theories()) {
    SCOPED_TRACE(theory.name);
    const double constant = theory.omega.value_or(1 - theory.delta.value_or(0));
    for (const Vector* v : {&theory.worst, &wave, &steep}) {
      const Observed observed(compressor_of(theory.name), *v, theory.bits);
      EXPECT_LE(observed.error, constant + observed.allowance);
      EXPECT_TRUE(v != &theory.worst || observed.error >= constant - observed.allowance) << observed.error;
      EXPECT_EQ(observed.bias_in_standard_errors < 4, theory.omega.has_value()) << observed.bias_in_standard_errors;
    }
  }
}

Vector through(std::string_view compressor, const Vector& v, std::optional<double> range = {}) {
  const Vector draws = Vector::Constant(v.size(), 0.25);
  const Compressor settled = compressor_of(compressor, v.size());
  const Codec codec{settled, range, draws};
  EXPECT_EQ(codec.encode(v).size(), settled.bits(v.size(), range.has_value()));
  return codec.decode(codec.encode(v));
}

TEST(Compressors, KeepZero) {
  for (const Theory& theory : theories())
    EXPECT_EQ(through(theory.name, Vector::Zero(kEntries)).norm(), 0) << theory.name;
}

TEST(Compressors, SettleTiesAndClipToAGivenRange) {
  using Four = Eigen::Vector4d;
  EXPECT_EQ(through("nearest(2)", Four(0, 2, 7, -2), 3), Four(-1, 1, 3, -3));
  EXPECT_EQ(through("stochastic(2)", Four(0, 0.6, 7, -9), 3), Four(-1, 1, 3, -3));
  EXPECT_EQ(through("dither(2)", Four(0, 0.6, 7, -9), 3), Four(-0.5, 1.5, 3.5, -2.5));
  EXPECT_EQ(through("top(2)", Four(1, -2, 2, 2)), Four(0, -2, 2, 0));
  EXPECT_EQ(through("sign", Four(0, -2, 1, 5)), Four(2, -2, 2, 2));
  EXPECT_EQ(through("natural", Four(3, -3.6, 0.5, 1.7)), Four(2, -4, 0.5, 1));
}

}  // namespace
}  // namespace fewbits::testing
