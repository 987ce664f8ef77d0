#include "methods/recipe/primitives.hpp"

#include <cmath>

#include "support/limits.hpp"

namespace fewbits::recipe {

using language::Function;

Primitives::Guard::Guard(Primitives& owner, const Quantity& condition) : wanted_(owner.wanted_), before_(wanted_) {
  if (!condition.vector) wanted_ = choose(before_, condition, 0);
}

Quantity Primitives::guarded(Operation operation, std::initializer_list<Quantity> operands) {
  operation.guard = wanted_.id;
  return flow_.make(operation, operands);
}

Quantity Primitives::dot(const Quantity& u, const Quantity& v) {
  if (!u.vector && !v.vector) return u * v;
  return guarded({Op::kDot}, {flow_.spread(u.as_vector()), flow_.spread(v.as_vector())});
}

Quantity Primitives::norm(const Quantity& v) {
  return v.vector ? apply(Function::kSqrt, dot(v, v)) : apply(Function::kAbs, v);
}

Quantity Primitives::sum_of_sizes(const Quantity& v) {
  return v.vector ? guarded({Op::kSumOfSizes}, {flow_.spread(v)}) : apply(Function::kAbs, v);
}

Quantity Primitives::peak(const Quantity& v) {
  return v.vector ? guarded({Op::kPeak}, {flow_.spread(v)}) : apply(Function::kAbs, v);
}

Quantity Primitives::total(const Quantity& v) {
  if (!v.on_nodes()) return v * static_cast<double>(problem_.nodes());
  return flow_.make({.op = Op::kTotal, .vector = flow_[v.id].vector}, {v}).as_vector(v.vector);
}

Quantity Primitives::average(const Quantity& v) {
  return v.on_nodes() ? total(v) / static_cast<double>(problem_.nodes()) : v;
}

Quantity Primitives::largest(const Quantity& v) {
  return v.on_nodes() ? flow_.make({.op = Op::kLargest, .vector = flow_[v.id].vector}, {v}).as_vector(v.vector) : v;
}

Quantity Primitives::anchor() { return flow_.make({.op = Op::kOptimum, .vector = true}); }

Quantity Primitives::excess(const Quantity& v) {
  const ConsensusTerms& terms = problem_.terms;
  const Quantity best = anchor(), moved = flow_.spread(v - best);
  const Quantity losses =
      flow_.make({.op = Op::kExcess, .number = v.on_nodes() ? 1.0 : 0.0, .on_nodes = true}, {moved});
  Quantity sum = problem_.weight * (v.on_nodes() ? losses : total(losses));
  if (terms.l2 > 0) sum = sum + terms.l2 / 2 * dot(moved, v + best);
  if (terms.l1 > 0) sum = sum + terms.l1 * dot(apply(Function::kAbs, v) - apply(Function::kAbs, best), 1);
  return sum;
}

Quantity Primitives::gradient(const Quantity& v, const Quantity& batch) {
  const Quantity point = flow_.spread(v.as_vector()), samples = below(0, batch);
  const auto from_all = [&] {
    const Guard guard(*this, 1 - samples);
    return guarded({.op = Op::kGradient, .vector = true, .on_nodes = true}, {point});
  };
  const auto from_some = [&] {
    const Guard guard(*this, samples);
    const Quantity rows = apply(Function::kMin, apply(Function::kCeil, batch), static_cast<double>(limits::kBatch));
    return guarded({.op = Op::kSampledGradient, .vector = true, .on_nodes = true, .draws = true},
                   {point, choose(samples, rows, 0)});
  };
  const Quantity whole = from_all();
  return choose(samples, from_some(), whole);
}

Quantity Primitives::prox(const Quantity& v, const Quantity& t) const {
  const ConsensusTerms& terms = problem_.terms;
  const Quantity point = v.as_vector(v.vector || t.vector);
  if (terms.l1 == 0 && std::isinf(terms.lower) && std::isinf(terms.upper)) return point;
  const Quantity shrinkage = terms.l1 == 0 ? 0 : apply(Function::kMax, t, 0) * terms.l1;
  return flow_.make({Op::kProx}, {point, shrinkage, terms.lower, terms.upper});
}

Quantity Primitives::draw(Op op, const Drawer& drawer, bool vector) {
  return guarded({.op = op,
                  .number = static_cast<double>(drawer.call),
                  .vector = vector,
                  .on_nodes = drawer.on_nodes,
                  .draws = true});
}

Quantity Primitives::mix(const Quantity& message) {
  if (!message.on_nodes()) return message;  // the weights add up to 1
  const Operation operation{.op = Op::kMix, .vector = flow_[message.id].vector, .draws = problem_.terms.faults.any()};
  return guarded(operation, {message}).as_vector(message.vector);
}

Quantity Primitives::start_from(const Quantity& summed, const Quantity& scale, const Quantity& base) {
  const Operation operation = flow_[summed.id];
  return guarded(operation, {{flow_, operation.in[0], true}, scale, base});
}

Quantity Primitives::mean(const Quantity& message) {
  if (problem_.terms.faults.packet_loss == 0) return average(message);
  const Quantity arrives = flow_.make({.op = Op::kArrives, .on_nodes = true, .draws = true});
  const Quantity sum = total(choose(arrives, message, 0));
  return sum / apply(Function::kMax, total(arrives), 1);
}

Quantity Primitives::working_links() {
  return flow_.make({.op = Op::kWorkingLinks, .on_nodes = true, .draws = problem_.terms.faults.link_failure > 0});
}

Quantity Primitives::keep(const Quantity& v, const Quantity& keys, Index count) {
  const auto wanted = static_cast<double>(count);
  const Quantity threshold = guarded({.op = Op::kThreshold, .number = wanted}, {keys});
  return guarded({.op = Op::kKeep, .number = wanted, .vector = true}, {flow_.spread(v), keys, threshold});
}

/// The levels reach from -reach to reach. Without a grid's bits, 0 is among them.
Quantity Primitives::on_grid(const Quantity& v, const Compressor& compressor, const Quantity& reach,
                             const Drawer& drawer) {
  const Scheme scheme = compressor.scheme;
  const double top = compressor.has_grid()     ? (std::exp2(compressor.size) - 1) / 2
                     : scheme == Scheme::kQsgd ? compressor.size
                                               : 1;
  // Rounding must not carry an entry past the last level, since kRoundRandomly does not clip.
  const double cells = compressor.has_grid() ? top : top * (1 - 0x1p-50);
  const Quantity per_cell = flow_.make({Op::kPerCell}, {reach, cells});
  const Quantity cell = flow_.make({Op::kCell}, {reach, compressor.factor(entries(v)) / top});
  if (scheme == Scheme::kNearest) return flow_.make({.op = Op::kNearest, .number = top}, {v, per_cell, cell});
  if (compressor.has_grid()) {
    const Op op = scheme == Scheme::kDither ? Op::kDither : Op::kStochastic;
    return flow_.make({.op = op, .number = top}, {v, per_cell, cell, draw(Op::kUniforms, drawer, v.vector)});
  }
  const Op op = top <= kernels::recipe::kFewLevels ? Op::kRoundToFew : Op::kRoundRandomly;
  return guarded({.op = op, .number = static_cast<double>(drawer.call), .vector = v.vector},
                 {flow_.spread(v), per_cell, cell, draw(Op::kCoarseUniforms, drawer, v.vector)});
}

Quantity Primitives::compress(const Quantity& v, const Compressor& compressor, const std::optional<Quantity>& range,
                              const Drawer& drawer) {
  const Index d = entries(v), kept = compressor.kept(d);
  switch (compressor.scheme) {
    case Scheme::kExact:
      return v;
    case Scheme::kQsgd:
      return on_grid(v, compressor, norm(v), drawer);
    case Scheme::kNatural:
      return entrywise(Op::kNatural, {v, draw(Op::kUniforms, drawer, v.vector)}) * compressor.factor(d);
    case Scheme::kRand:
      if (kept == d) return v;
      return keep(v, draw(Op::kUniforms, drawer, true), kept) *
             (compressor.shrinks ? 1 : static_cast<double>(d) / static_cast<double>(kept));
    case Scheme::kTop:
      return kept == d ? v : keep(v, flow_.spread(v), kept);
    case Scheme::kSign: {
      const Quantity size = sum_of_sizes(v) / static_cast<double>(d), negative = 0 - size;
      return choose(below(v, 0), negative, size);
    }
    default:
      return on_grid(v, compressor, range ? *range : peak(v), drawer);
  }
}

}  // namespace fewbits::recipe
