// Where a pass runs: some consecutive nodes, and the trials in the lanes of T.
#pragma once

#include "recipe/entrywise.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace recipe_step {

/// With `across`, there is one trial, and the lanes are the entries of a vector. A number then fills all the lanes, and
/// those past a vector's end hold anything. `fixed_unit` is the distance between rows, if it is known when compiling.
template <class Real, bool across, int fixed_unit>
struct Frame {
  using T = Real;
  static constexpr bool kAcross = across;
  static constexpr int kLanes = Lanes<T>::count, kColumns = 8;

  const Args& args;
  const Instance& in;
  Index tile, lane, k, tick;
  Index first = 0;  // the place of the first node
  int count = 1;
  double* areas[5]{};  // the start of each Area
  int local_stride = 0;

  FEWBITS_HD void find_areas(double* local, int stride) {
    areas[static_cast<int>(Area::kCommon)] = start_of(args.common);
    areas[static_cast<int>(Area::kState)] = start_of(args.state);
    areas[static_cast<int>(Area::kScratch)] = start_of(args.scratch);
    areas[static_cast<int>(Area::kLocal)] = local;
    local_stride = stride;
  }

  FEWBITS_HD Index unit() const { return fixed_unit > 0 ? fixed_unit : args.batch.width; }
  FEWBITS_HD double* start_of(const Array& array) const {
    return array.data + tile * array.rows * args.batch.width + lane;
  }

  /// A GPU cannot index its registers.
  FEWBITS_HD double* start_of(Area area) const {
    const auto i = static_cast<int>(area);
    if constexpr (fixed_unit > 0) return areas[i];
    double *const low = i == 1 ? areas[1] : areas[2], *const high = i == 3 ? areas[3] : areas[4];
    return i < 3 ? low : high;
  }

  /// An operand at each node of the frame.
  struct Values {
    double* data;
    Index node_step, stride;

    FEWBITS_HD Column<T> operator[](Index node) const { return {data + node * node_step, stride}; }
  };
  FEWBITS_HD Values operator()(const Operand& operand) const {
    const bool local = operand.area == Area::kLocal;
    const Index row = operand.offset + (local ? 0 : first) * operand.node_step;
    const Index stride = fixed_unit > 0 ? fixed_unit : local ? local_stride : unit();
    return {start_of(operand.area) + row * stride, operand.node_step * stride, stride};
  }

  FEWBITS_HD Index trial(int in_lane = 0) const { return args.batch.trial(tile * args.batch.width + lane + in_lane); }
  FEWBITS_HD Bits<T> trials() const {
    return across ? Bits<T>(trial()) : Lanes<T>::sequence(trial(), args.batch.stride);
  }
  /// The trials in a register, and the entries of one of them.
  static constexpr int kTrials = across ? 1 : kLanes;
  static FEWBITS_HD Column<double> of_trial(Column<T> vector, int in_lane) {
    return {vector.data + in_lane, across ? 1 : vector.stride};
  }

  /// Row j of a vector that lies in plain memory, padded to `pitch`.
  static FEWBITS_HD T row_of(const double* vector, Index j) {
    return across ? load<T>(vector + j * kLanes) : T(vector[j]);
  }
  /// `value` in the lanes of row j that hold entries.
  FEWBITS_HD T entries_or(Index j, T value, T otherwise) const {
    if constexpr (across)
      return j + 1 < args.length ? value : select(within<T>(j * kLanes, args.features), value, otherwise);
    return value;
  }
  template <class Join>
  static FEWBITS_HD T of_all_entries(T part, Join join) {
    if constexpr (across) return join_lanes(part, join);
    return part;
  }

  /// Takes the entries in by total = add(total, j), from 0. Entry j goes to column j mod 8, and the columns are joined
  /// as a tree, which any width can follow.
  template <class Add, class Join>
  FEWBITS_HD T fold(Add add, Join join) const {
    constexpr int kParts = across ? kColumns / kLanes : kColumns;
    T part[kParts];
    unrolled<kParts>([&](int i) FEWBITS_FLAT { part[i] = T(0.0); });
    const auto whole = static_cast<int>(across ? args.features / kLanes : args.features);
    int j = 0;
    for (; j + kParts <= whole; j += kParts)
      unrolled<kParts>([&](int i) FEWBITS_FLAT { part[i] = add(part[i], j + i); });
    unrolled<across ? kParts : kParts - 1>([&](int i) FEWBITS_FLAT {
      if (j + i < whole) {
        part[i] = add(part[i], j + i);
      } else if (across && j + i < args.length) {
        part[i] = entries_or(j + i, add(part[i], j + i), part[i]);
      }
    });
    FEWBITS_UNROLL
    for (int half = kParts / 2; half > 0; half /= 2) {
      FEWBITS_UNROLL
      for (int i = 0; i < half; ++i) part[i] = join(part[i], part[i + half]);
    }
    return of_all_entries(part[0], join);
  }
  template <class Add>
  FEWBITS_HD T sum(Add add) const {
    return fold(add, [](T a, T b) FEWBITS_FLAT { return a + b; });
  }
};

/// What a mix or a gradient starts from.
template <class T>
struct Addend {
  bool is_given;
  T scale;
  Column<T> base;

  FEWBITS_HD T operator[](Index row) const { return is_given ? scale * base[row] : T(0.0); }
};

/// out[j] = value(j) for `rows` rows. Several are read before any is written, so that their loads overlap.
template <int together, class T, class Value>
FEWBITS_HD void set_rows(Column<T> out, int rows, Value value) {
  int j = 0;
  if constexpr (together > 1) {
    FEWBITS_ROLLED
    for (; j + together <= rows; j += together) {
      T values[together];
      unrolled<together>([&](int i) FEWBITS_FLAT { values[i] = value(j + i); });
      unrolled<together>([&](int i) FEWBITS_FLAT { out.set(j + i, values[i]); });
    }
  }
  FEWBITS_ROLLED
  for (; j < rows; ++j) out.set(j, value(j));
}

}  // namespace recipe_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
