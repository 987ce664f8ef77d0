#include "methods/recipe/script.hpp"

namespace fewbits::recipe {

using language::fill_in;

Script::Script(language::Recipe given) : recipe(std::move(given)) {
  recipe.variables["_size"];
  recipe.start.push_back({"_size", fill_in("largest(norm(x)) + _anchor_norm"), {}});

  const Term gap = fill_in("excess(avg(x))");
  const auto total_of = [](const Counter& counter) {
    return fill_in(counter.common + " + total(" + counter.own + ")");
  };
  metrics = {{"objective", fill_in("_anchor_value + gap", {{"gap", gap}})},
             {"gap", gap},
             {"error", fill_in("avg(sq(x - x_opt))")},
             {"consensus_error", fill_in("sqrt(total(sq(x - avg(x))))")},
             {"bits", fill_in("up + " + kBitsDown, {{"up", total_of(kBitsUp)}})}};
  if (recipe.serving) metrics.push_back({"bits_up", total_of(kBitsUp)});
  metrics.push_back({"overflows", total_of(kOverflows)});
  common_metrics = std::ssize(metrics);
  for (const language::Definition& own : recipe.metrics) metrics.push_back({own.name, own.term});
  for (Index i = 0, reported = std::ssize(metrics); i < reported; ++i) {
    if (const Term level = rounding_level(recipe, metrics[i].term))
      metrics.push_back({"_" + metrics[i].name + "_level", level, i});
  }
}

}  // namespace fewbits::recipe
