// What the CPU's ways to take inner steps have in common.
#pragma once

#include "cpu/trickle.hpp"
#include "svrg/inner.hpp"

namespace fewbits::kernels {
inline namespace FEWBITS_TARGET {
namespace svrg_step {

/// Trials that each take an inner step at the same node, and share one product with its H_l.
struct Turn {
  const Args& args;
  const Instance& in;
  const CoupledNode& node;
  Index epoch;
  bool measured;  // `args.measures(epoch)`
  Index count;
  const Index *trial, *t;  // of each
  double* buffers;
  const RoundKeys& keys;            // of the seed
  Trickle* next_hessian = nullptr;  // if the product is too short to fetch it

  /// Has room for all the trials. So kSent and kMoved are the vectors of one product.
  FEWBITS_HD double* buffer(int which) const { return buffers + which * count * args.buffer_pitch(); }
  FEWBITS_HD bool has_gamma() const { return step(0).has_gamma(); }
  FEWBITS_HD Index product_vectors() const { return has_gamma() ? 2 * count : count; }

  FEWBITS_HD InnerStep step(Index place) const {
    const Index pitch = args.buffer_pitch();
    return {args, in, trial[place], epoch, t[place], node, buffers + place * pitch, count * pitch, measured};
  }
  /// The trial whose state is worth fetching while that at `place` is at work.
  FEWBITS_HD Index upcoming(Index place) const { return trial[lesser(place + 1, count - 1)]; }
};

/// Prefetches all fields of a member, from a trial's blocks.
FEWBITS_HD void fetch_block(const double* blocks, const CoupledMember& member) {
  prefetch(blocks + 8 * Index{member.line}, 4 * sizeof(double) * member.size);
}

/// The room that each field of a block has for eight or fewer entries.
template <int width>
struct Field {};

/// use(member) for each member of a node, which returns body(field, place, entry) for each eight or fewer of its
/// entries. Their fields start at `place` of a trial's blocks.
template <class Use>
FEWBITS_HD void over_fields(const CoupledView& problem, const CoupledNode& node, Use use) {
  const CoupledMember* member = problem.member + node.first_member;
  Index entry = 0;
  for (const CoupledMember* end = member + node.members; member < end; ++member) {
    Index place = 8 * Index{member->line};
    const Index last = entry + member->size;
    const auto body = use(*member);
    for (; field_width(last - entry) == 8; entry += 8, place += 32) body(Field<8>{}, place, entry);
    if (field_width(last - entry) == 4) {
      body(Field<4>{}, place, entry);
    } else if (entry < last) {
      body(Field<2>{}, place, entry);
    }
    entry = last;
  }
}

}  // namespace svrg_step
}  // namespace FEWBITS_TARGET
}  // namespace fewbits::kernels
