// The links and the memory of a batch of distributed subgradient trials.
#include "methods/dsg/setup.hpp"
#include "problems/mixing.hpp"
#include "support/parallel.hpp"

namespace fewbits::dsg {
namespace {

/// The rows of W, for a CPU that mixes by strips.
struct RowLinks {
  explicit RowLinks(const ConsensusProblem& problem) {
    const auto& pairs = derived<PairLinks>(problem);
    for (Index node = 0; node < problem.nodes(); ++node) {
      for (Index link = pairs.first_link[node / 2]; link < pairs.first_link[node / 2 + 1]; ++link) {
        const double weight = pairs.mixing[2 * link + node % 2];
        if (weight == 0) continue;
        heard.push_back(static_cast<std::uint16_t>(pairs.linked[link]));
        weights.push_back(weight);
      }
      ends.push_back(std::ssize(heard));
    }
  }

  CompactRows view(Workspace& workspace) const {
    return {.ends = workspace.constant(ends), .node = workspace.constant(heard), .weight = workspace.constant(weights)};
  }

  std::vector<Index> ends;
  std::vector<std::uint16_t> heard;
  std::vector<double> weights;
};

/// Whether messages of this length outgrow the cache, while a strip of them fits and is heard many times.
bool gains_from_strips(const ConsensusProblem& problem, Index length) {
  const Index nodes = problem.nodes();
  return length >= 8 * Args::kStrip && nodes * length > 500000 && nodes <= CompactRows::kMostNodes &&
         problem.graph.edges() >= 4 * nodes;
}

Index mixing_work(const ConsensusProblem& problem) {
  return (2 * problem.graph.edges() + 20 * problem.nodes()) * problem.features();
}

Instance instance_of(const DsgSetup& setup, Workspace& workspace) {
  const ConsensusProblem& problem = *setup.problem;
  return {.problem = {.rows = problem.table.view(workspace),
                      .first_row = workspace.constant(problem.first_row),
                      .first_link = workspace.constant(setup.links->first_link),
                      .linked = workspace.constant(setup.links->linked),
                      .mixing = workspace.constant(setup.links->mixing),
                      .name = workspace.constant(problem.order),
                      .optimum = workspace.constant(problem.optimum.x),
                      .slope = workspace.constant(setup.expansion->slope),
                      .hessian = workspace.constant(setup.expansion->hessian),
                      .optimum_value = problem.optimum.value,
                      .sigma = setup.sigma,
                      .lipschitz = problem.lipschitz_sum,
                      .links = 2 * static_cast<double>(problem.graph.edges()),
                      .solved = problem.optimum.found(),
                      .unique_optimum = setup.expansion->unique_optimum,
                      .relative_gaps = problem.has_relative_gaps()},
          .step_size = setup.step_size,
          .gamma = setup.gamma,
          .watched = workspace.constant(setup.watched_positions)};
}

void allocate(Workspace& workspace, Args& args, Index rows) {
  const Index length = args.nodes * args.pitch;
  for (kernels::Array* array : {&args.x, &args.sent[0], &args.sent[1]}) *array = workspace.state(length);
  args.weighted_sum = args.average == Average::kLast ? args.x : workspace.state(length);
  args.mean = workspace.state(args.features);
  args.totals = workspace.state(kTotals);
  args.slopes = workspace.scratch(rows);
  args.parts = workspace.scratch(kParts * args.nodes);
  args.chunks = workspace.scratch((kParts + args.features) * args.chunk_count());
  args.sums = workspace.scratch(kParts);
  args.scores = workspace.scratch((args.watch + 1) * args.score_chunks);
}

}  // namespace

PairLinks::PairLinks(const ConsensusProblem& problem) {
  const Graph& graph = problem.graph;
  for (Index first = 0; first < problem.nodes(); first += 2) {
    poll_stop();
    std::map<std::int32_t, std::array<double, 2>> heard;
    for (Index place = first; place < std::min(first + 2, problem.nodes()); ++place) {
      const Index i = problem.order[place];
      heard[problem.position[i]][place - first] = self_weight(graph, problem.terms.weights, i);
      for (const Index j : graph.neighbours(i))
        heard[problem.position[j]][place - first] = edge_weight(graph, problem.terms.weights, i, j);
    }
    for (const auto& [other, shares] : heard) {
      linked.push_back(other);
      mixing.insert(mixing.end(), shares.begin(), shares.end());
    }
    first_link.push_back(std::ssize(linked));
  }
}

Shape DsgSetup::shape() const {
  const Index nonzeros = problem->table.nonzeros(), features = problem->features();
  const Index scoring =
      std::ssize(watched) * (has_hessian() ? features * features : nonzeros + 40 * problem->table.rows());
  return {.tiles_per_thread = 1,
          .work = 8 * (static_cast<double>(mixing_work(*problem) + 2 * nonzeros) +
                       static_cast<double>(scoring) / static_cast<double>(schedule.every))};
}

std::shared_ptr<void> DsgSetup::lay_out(Workspace& workspace, Setups all, const kernels::Batch& batch) const {
  std::vector<Instance> instances;
  Index most_links = 0;
  for (const auto& each : all) {
    const auto& setup = static_cast<const DsgSetup&>(*each);
    instances.push_back(instance_of(setup, workspace));
    most_links = std::max(most_links, std::ssize(setup.links->linked));
  }
  const ConsensusTerms& terms = problem->terms;
  const Index nodes = problem->nodes(), features = problem->features(), rows = problem->table.rows();
  const bool on_host = workspace.device().is_host();
  Args args{.batch = batch,
            .instances = workspace.keep(std::move(instances)),
            .nodes = nodes,
            .features = features,
            .pitch = batch.width == 1 && on_host ? round_up(features, 8) : features,
            .work = mixing_work(*problem),
            .most_links = most_links,
            .loss = terms.loss,
            .weight = problem->weight,
            .l2 = terms.l2,
            .node_l2 = terms.l2 / static_cast<double>(nodes),
            .lower = terms.lower,
            .upper = terms.upper,
            .variant = variant,
            .average = average,
            .bits = bits,
            .decay = decay,
            .mix_size = mix_size,
            .mix_decay = mix_decay,
            .random_start = random_start,
            .start = start,
            .watch = std::ssize(watched),
            .score_chunks = has_hessian() ? 1 : ceil_div(rows, Args::kScoreRows)};
  allocate(workspace, args, rows);
  if (on_host && !batch.resampled && gains_from_strips(*problem, args.pitch * batch.width)) {
    args.mixing_rows = derived<RowLinks>(*problem).view(workspace);
    args.strip_copies = workspace.scratch(nodes * Args::kStrip, workspace.device().workers());
  }
  return std::make_shared<Args>(args);
}

std::optional<Iterate> DsgSetup::last_iterate(const void* args, const kernels::Device& /*host*/) const {
  const Args& laid_out = *static_cast<const Args*>(args);
  return Iterate{problem->nodes(), problem->in_node_order(laid_out.x.data, laid_out.pitch)};
}

}  // namespace fewbits::dsg
