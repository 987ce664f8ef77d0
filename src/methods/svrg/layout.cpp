// The tables and the memory of a batch of SVRG trials.
#include "math/elementary.hpp"
#include "methods/svrg/setup.hpp"

namespace fewbits::svrg {

double SvrgSetup::ratio(Index s) const { return std::max(std::sqrt(kernels::whole_power(kappa, s + 1)), kLeastRatio); }

void SvrgSetup::tabulate() {
  require_memory(static_cast<double>(steps) * sizeof(Epoch) + static_cast<double>(inner) * sizeof(Skip),
                 fmt::format("a table of {} epochs", steps));
  epochs_.resize(steps);
  for (Index s = 0; s < steps; ++s) {
    Epoch& epoch = epochs_[s];
    epoch.ratio = ratio(s);
    epoch.noise = error_size * std::sqrt(3 * kernels::whole_power(kappa, s) / static_cast<double>(problem->variables));
    for (int m = 0; m < kMessages && quantized(); ++m) {
      epoch.interval[m] = kernels::make_interval(interval[m] * epoch.ratio, bits, kernels::Levels::kDithered);
      if (pilot) epoch.interval[m].codes = kInfinity;
    }
  }
  skips_.assign(1, {1, 0, 0});
  for (Index j = 1; j <= inner; ++j) {
    const Skip before = skips_.back();
    const double decay = before.decay < 1e-280 ? before.decay : before.decay / (1 + step * problem->regularizer.l2);
    skips_.push_back({decay, before.sum + decay, before.sum_of_sums + before.sum + decay});
  }
}

Shape SvrgSetup::shape() const {
  const auto nodes = static_cast<double>(problem->nodes());
  const bool moves_all = error_size > 0 || problem->regularizer.group > 0;
  const double inner_step =
      problem->bytes() / 4 / nodes + (moves_all ? 30.0 * static_cast<double>(problem->variables) : 0) + 2000;
  // A queue should hold about a dozen trials when it is served.
  return {0, std::clamp<Index>(6 * problem->nodes(), 32, 256), inner_step * (static_cast<double>(inner) + nodes),
          5 + static_cast<double>(inner) / 2};
}

std::shared_ptr<void> SvrgSetup::lay_out(Workspace& workspace, Setups all, const kernels::Batch& batch) const {
  auto args = std::make_shared<Args>();
  std::vector<Instance> instances;
  for (const auto& each : all) {
    const auto& setup = static_cast<const SvrgSetup&>(*each);
    const Regularizer& terms = setup.problem->regularizer;
    instances.push_back({.problem = setup.layout->view(workspace, args->shape),
                         .scale = setup.scale(),
                         .step = setup.step,
                         .prox = kernels::make_prox(setup.step, terms.l1, terms.l2, terms.group),
                         .outer_values = setup.problem->exchanged_values(),
                         .epochs = workspace.constant(setup.epochs_),
                         .skips = workspace.constant(setup.skips_)});
  }
  args->batch = batch;
  args->instances = workspace.keep(std::move(instances));
  args->inner = inner;
  args->bits = bits;
  args->refined = refined;
  args->noisy = error_size > 0;
  args->grouped = problem->regularizer.group > 0;
  args->pilot = pilot;

  const Index size = round_up(problem->variables, 8) + 8,
              stacked = args->shape.stacked + 8;  // room for a last register
  for (kernels::Array* array : {&args->snapshot, &args->sent_snapshot, &args->slope}) *array = workspace.state(size);
  args->sent_gradient = workspace.state(stacked);
  args->ledger = workspace.state<Ledger>(1);
  args->blocks = workspace.scratch(args->noisy ? 4 * size : 8 * layout->lines);
  args->error = workspace.scratch(size);
  args->slots = workspace.scratch(kSlotKinds * args->slot_count());
  args->current = workspace.scratch<std::int32_t>(round_up(problem->nodes(), 16));
  if (workspace.device().is_host()) {
    const Index threads = workspace.device().workers(),
                rows = batch.resampled ? 1 : std::min(Args::kChunk, ceil_div(batch.count, threads));
    args->buffers = workspace.scratch(rows * kPlainBuffers * args->buffer_pitch(), threads);
    args->products = workspace.scratch(rows * stacked, threads);
    args->queues = workspace.scratch<std::int32_t>(round_up(2 * problem->nodes() + 10 * batch.count, 16), threads);
  } else {
    args->buffers = workspace.scratch(kBuffers * args->buffer_pitch());
    args->products = workspace.scratch(stacked);
    args->gathered = workspace.scratch(stacked);
  }
  return args;
}

std::optional<Iterate> SvrgSetup::last_iterate(const void* args, const kernels::Device& /*host*/) const {
  const double* x = static_cast<const Args*>(args)->snapshot.data;
  return Iterate{0, {x, x + problem->variables}};
}

}  // namespace fewbits::svrg
