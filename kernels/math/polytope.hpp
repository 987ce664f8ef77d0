// Exact projection on {x : A x <= b}: the dual active-set method of Goldfarb and Idnani with an identity Hessian.
#pragma once

#include "math/lanes.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {

FEWBITS_HD Index polytope_scratch(Index size) { return size * (2 * size + 5); }

/// One trial's values in an array that interleaves trials.
struct Strided {
  double* data;
  Index stride;
  FEWBITS_HD double& operator[](Index i) const { return data[i * stride]; }
  FEWBITS_HD Strided operator+(Index i) const { return {data + i * stride, stride}; }
};

/// `faces` holds a row (a, b) for each face, with |a| = 1. The polytope must not be empty.
class PolytopeProjector {
 public:
  FEWBITS_HD PolytopeProjector(const double* faces, Index count, Index size, Strided scratch)
      : faces_(faces),
        count_(count),
        n_(size),
        basis_(scratch),
        triangle_(basis_ + size * size),
        active_(triangle_ + size * size),
        weight_(active_ + size),
        along_(weight_ + size),
        across_(along_ + size),
        dual_(across_ + size) {}

  FEWBITS_HD void project(Strided x) {
    Index face = -1;
    double weight = 0;
    for (Index turn = 0; turn < 50 * (count_ + n_); ++turn) {
      if (face < 0) {
        face = most_violated(x);
        weight = 0;
        if (face < 0) return;
      }
      const double room = split(face);
      double step = used_ < n_ && room > 1e-24 ? violation(face, x) / room : kInfinity;
      const Index leaving = first_to_leave(step);
      if (step == kInfinity) return;  // the violation is rounding in a face that depends on the active ones
      for (Index j = 0; j < n_; ++j) x[j] = fma(-step, across_[j], x[j]);
      for (Index k = 0; k < used_; ++k) weight_[k] = fma(-step, dual_[k], weight_[k]);
      weight += step;
      if (leaving >= 0) {
        drop(leaving);
      } else {
        append(face, weight, room);
        face = -1;
      }
    }
  }

 private:
  FEWBITS_HD double violation(Index face, Strided x) const {
    const double* a = faces_ + face * (n_ + 1);
    double sum = -a[n_];
    for (Index j = 0; j < n_; ++j) sum = fma(a[j], x[j], sum);
    return sum;
  }

  FEWBITS_HD Index most_violated(Strided x) const {
    double worst = 0;
    for (Index j = 0; j < n_; ++j) worst = fma(0x1p-51, abs(x[j]), worst);
    Index found = -1;
    for (Index face = 0; face < count_; ++face) {
      bool is_active = false;
      for (Index k = 0; k < used_; ++k) is_active = is_active || active_[k] == static_cast<double>(face);
      const double by = violation(face, x);
      if (!is_active && by > worst) {
        worst = by;
        found = face;
      }
    }
    return found;
  }

  /// Splits a normal into its coordinates in the active basis and the rest, whose squared norm is returned.
  FEWBITS_HD double split(Index face) const {
    for (Index j = 0; j < n_; ++j) across_[j] = faces_[face * (n_ + 1) + j];
    for (Index k = 0; k < used_; ++k) along_[k] = 0;
    for (Index pass = 0; pass < 2 * used_; ++pass) {  // Gram-Schmidt, twice
      const Index k = pass % used_;
      double dot = 0;
      for (Index j = 0; j < n_; ++j) dot = fma(basis_[k * n_ + j], across_[j], dot);
      for (Index j = 0; j < n_; ++j) across_[j] = fma(-dot, basis_[k * n_ + j], across_[j]);
      along_[k] += dot;
    }
    double room = 0;
    for (Index j = 0; j < n_; ++j) room = fma(across_[j], across_[j], room);
    return room;
  }

  /// The active face whose multiplier first reaches 0 within `step`, which is then shortened; else -1.
  FEWBITS_HD Index first_to_leave(double& step) const {
    Index leaving = -1;
    for (Index k = used_ - 1; k >= 0; --k) {
      double sum = along_[k];
      for (Index i = k + 1; i < used_; ++i) sum = fma(-triangle_[i * n_ + k], dual_[i], sum);
      dual_[k] = sum / triangle_[k * n_ + k];
      if (dual_[k] > 1e-13 && weight_[k] < step * dual_[k]) {
        step = weight_[k] / dual_[k];
        leaving = k;
      }
    }
    return leaving;
  }

  FEWBITS_HD void append(Index face, double weight, double room) {
    const double norm = sqrt(room);
    for (Index j = 0; j < n_; ++j) basis_[used_ * n_ + j] = across_[j] / norm;
    for (Index k = 0; k < used_; ++k) triangle_[used_ * n_ + k] = along_[k];
    triangle_[used_ * n_ + used_] = norm;
    active_[used_] = static_cast<double>(face);
    weight_[used_++] = weight;
  }

  FEWBITS_HD void drop(Index leaving) {
    const Index before = used_;
    used_ = leaving;
    for (Index k = leaving + 1; k < before; ++k) {
      const auto face = static_cast<Index>(active_[k]);
      append(face, weight_[k], split(face));
    }
  }

  const double* faces_;
  Index count_, n_, used_ = 0;
  Strided basis_, triangle_;  // the QR factors of the active normals
  Strided active_, weight_;   // the active faces and their multipliers
  Strided along_, across_, dual_;
};

}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
