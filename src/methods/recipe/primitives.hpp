// The functions of the language that are not plain, as operations: sums, gradients, draws and compressors.
#pragma once

#include "methods/recipe/compressor.hpp"
#include "methods/recipe/dataflow.hpp"
#include "methods/recipe/instance.hpp"

namespace fewbits::recipe {

/// Who draws, and from which stream.
struct Drawer {
  Index call;
  bool on_nodes;
};

class Primitives {
 public:
  Primitives(Dataflow& flow, const ConsensusProblem& problem) : flow_(flow), problem_(problem) {}

  /// While the result lives, the costly operations are skipped wherever the condition is 0.
  class Guard {
   public:
    Guard(Primitives& owner, const Quantity& condition);
    Guard(const Guard&) = delete;
    Guard& operator=(const Guard&) = delete;
    ~Guard() { wanted_ = before_; }

   private:
    Quantity &wanted_, before_;
  };
  /// Whether the nodes may differ in the branch that they take.
  bool is_under_own_condition() const { return wanted_.on_nodes(); }
  Index entries(const Quantity& v) const { return v.vector ? problem_.features() : 1; }

  Quantity dot(const Quantity& u, const Quantity& v);
  Quantity norm(const Quantity& v);
  Quantity sum_of_sizes(const Quantity& v);
  Quantity total(const Quantity& v);
  Quantity average(const Quantity& v);
  Quantity largest(const Quantity& v);
  Quantity anchor();
  Quantity excess(const Quantity& v);

  Quantity gradient(const Quantity& v, const Quantity& batch);
  Quantity prox(const Quantity& v, const Quantity& t) const;
  Quantity draw(Op op, const Drawer& drawer, bool vector);
  Quantity mix(const Quantity& message);
  /// summed + scale * base, for a mix or a gradient, a number, and a vector in memory.
  Quantity start_from(const Quantity& summed, const Quantity& scale, const Quantity& base);
  Quantity mean(const Quantity& message);
  Quantity working_links();
  /// As its receivers decode it.
  Quantity compress(const Quantity& v, const Compressor& compressor, const std::optional<Quantity>& range,
                    const Drawer& drawer);

 private:
  Quantity guarded(Operation operation, std::initializer_list<Quantity> operands = {});
  Quantity peak(const Quantity& v);
  Quantity keep(const Quantity& v, const Quantity& keys, Index count);
  Quantity on_grid(const Quantity& v, const Compressor& compressor, const Quantity& reach, const Drawer& drawer);

  Dataflow& flow_;
  const ConsensusProblem& problem_;
  Quantity wanted_ = 1;
};

}  // namespace fewbits::recipe
