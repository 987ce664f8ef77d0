// The programs and the memory of a batch of a recipe's trials.
#include <bit>

#include "methods/recipe/assembly.hpp"
#include "methods/recipe/kernel_data.hpp"
#include "methods/recipe/setup.hpp"

namespace fewbits::recipe {
namespace {

using namespace kernels::recipe;

constexpr Index kBlockEntries = 2048;  // of one temporary: half a first-level cache

/// It fixes the order of sums, so it depends on nothing but the nodes.
Index chunk_of(Index nodes) {
  const auto root = static_cast<Index>(std::sqrt(static_cast<double>(nodes)));
  return static_cast<Index>(std::bit_floor(static_cast<std::uint64_t>(std::max(root, lesser(32, nodes / 16)))));
}

double work_of(const Agenda& agenda, const Dataflow& flow, const ConsensusProblem& problem) {
  double work = 0;
  for (const Id id : agenda.order) {
    const Operation& operation = flow[id];
    const Index copies = operation.on_nodes || operation.is_sum() ? problem.nodes() : 1;
    const Index entries = operation.vector || !is_entrywise(operation.op) ? problem.features() : 1;
    work += static_cast<double>(copies * entries) * (operation.draws || operation.op == Op::kThreshold ? 16 : 4);
    if (operation.op == Op::kGradient || operation.op == Op::kExcess)
      work += 16 * static_cast<double>(problem.table.nonzeros());
    if (operation.op == Op::kMix) work += 16 * static_cast<double>(problem.graph.edges() * entries);
  }
  return work;
}

Shape shape_of(const Timetable& table, const ConsensusProblem& problem, double record_every) {
  const auto passes = [](const Agenda& agenda) {
    return agenda.order.empty() ? 0.0 : agenda.pass[agenda.order.back()] + 1.0;
  };
  return {
      .tiles_per_thread = 1,
      .work = 1 + work_of(table.step, table.flow, problem) + work_of(table.record, table.flow, problem) / record_every,
      .stages = passes(table.step) + 2 * passes(table.record) / record_every};
}

/// Args, with the lists that they point to on the host.
struct Layout {
  Args args;
  std::array<std::vector<Stage>, kPrograms> stages{};

  void make_room_for(const Assembly& assembly) {
    for (int program = 0; program < kPrograms; ++program) {
      const auto& passes = assembly.programs.at(program);
      std::vector<Stage>& ours = stages.at(program);
      args.levels = greater(args.levels, std::ssize(passes));
      for (int level = 0; level < std::ssize(passes); ++level) {
        if (level == std::ssize(ours)) ours.push_back({level, 0, false});
        ours[level].sum_rows = std::max(ours[level].sum_rows, static_cast<std::int32_t>(passes[level].sum_rows));
        ours[level].has_code |= passes[level].code.size() > 0;
        args.sum_rows = greater(args.sum_rows, passes[level].sum_rows);
      }
    }
    for (const auto& [area, needed] : assembly.rows) rows[area] = greater(rows[area], needed);
  }

  void list_stages() {
    for (int program = 0; program < kPrograms; ++program) {
      std::erase_if(stages.at(program), [](const Stage& stage) { return !stage.has_code && stage.sum_rows == 0; });
      args.stages[program] = stages.at(program).data();
      args.stage_count[program] = std::ssize(stages.at(program));
    }
  }

  /// A row of one trial takes `unit` numbers.
  void allocate(Workspace& workspace, Index unit) {
    const kernels::Device& device = workspace.device();
    args.common = workspace.state(rows[Area::kCommon] * unit);
    args.state = workspace.state(rows[Area::kState] * args.nodes * unit);
    args.scratch = workspace.scratch(rows[Area::kScratch] * args.nodes * unit);
    args.partial_sums = workspace.scratch(args.chunks() * args.sum_rows * unit);
    args.local_rows = rows[Area::kLocal];
    if (device.is_host()) {
      args.local = workspace.scratch(round_up(args.local_rows * args.block * device.lanes(), 8), device.workers());
    } else if (args.local_rows > kSharedRows) {
      args.local = workspace.scratch(args.local_rows * args.nodes);
    }
  }

  std::map<Area, Index> rows{};
};

const Pass* upload(Assembly assembly, Index levels, Workspace& workspace) {
  const Instruction* code = workspace.keep(std::move(assembly.code));
  const Sum* sums = workspace.keep(std::move(assembly.sums));
  std::vector<Pass> passes(kPrograms * levels);
  for (int program = 0; program < kPrograms && code != nullptr; ++program) {
    for (Index level = 0; const Assembly::Pass& pass : assembly.programs.at(program)) {
      passes[program * levels + level++] = {code + pass.code.first, sums + pass.sums.first,
                                            static_cast<std::int32_t>(pass.code.size()),
                                            static_cast<std::int32_t>(pass.sums.size())};
    }
  }
  return workspace.keep(std::move(passes));
}

}  // namespace

Timetable RecipeSetup::timetable(bool audit) const {
  std::vector<Id> records;
  for (Index metric = 0; metric < std::ssize(script->metrics); ++metric) {
    if (has(metric) && (audit || !script->metrics[metric].level_of)) records.push_back(lowered_.records[metric]);
  }
  return {lowered_, records};
}

Shape RecipeSetup::shape() const {
  return shape_.get([&] { return shape_of(timetable(false), *problem, static_cast<double>(schedule.every)); });
}

Assembly RecipeSetup::remembered_assembly(bool audit, const Geometry& geometry) const {
  const auto& [nodes, length, block, on_host] = geometry;
  const std::tuple key(audit, length, block, on_host);
  const std::scoped_lock lock(mutex_);
  if (!assemblies_.contains(key)) assemblies_.emplace(key, Assembly(timetable(audit), geometry));
  return assemblies_.at(key);
}

std::shared_ptr<void> RecipeSetup::lay_out(Workspace& workspace, Setups all, const kernels::Batch& batch) const {
  const kernels::Device& device = workspace.device();
  const ConsensusTerms& terms = problem->terms;
  const Index nodes = problem->nodes(), features = problem->features(), chunk = chunk_of(nodes);
  const Index unit = device.is_host() && batch.width == 1 ? device.lanes() : 1, length = ceil_div(features, unit);
  const Index block = device.is_host() ? std::clamp<Index>(kBlockEntries / (length * device.lanes()), 1, chunk) : 1;
  const auto layout = std::make_shared<Layout>(Args{.batch = batch,
                                                    .nodes = nodes,
                                                    .features = features,
                                                    .pitch = round_up(features, 8),
                                                    .length = length,
                                                    .chunk = chunk,
                                                    .block = block,
                                                    .work = 8 * nodes * features + problem->table.nonzeros(),
                                                    .loss = terms.loss,
                                                    .weight = static_cast<double>(nodes) * problem->weight,
                                                    .l2 = terms.l2,
                                                    .link_failure = terms.faults.link_failure,
                                                    .packet_loss = terms.faults.packet_loss});
  const auto setup = [&](Index i) -> const RecipeSetup& { return static_cast<const RecipeSetup&>(*all[i]); };
  std::vector<Assembly> assemblies;
  const Geometry geometry{nodes, length, block, device.is_host()};
  for (Index i = 0; i < std::ssize(all); ++i) {
    assemblies.push_back(&setup(i) == this ? remembered_assembly(batch.audit, geometry)
                                           : Assembly(setup(i).timetable(batch.audit), geometry));
    layout->make_room_for(assemblies.back());
  }
  std::vector<Instance> instances;
  for (Index i = 0; i < std::ssize(all); ++i)
    instances.push_back(
        instance_of(*setup(i).problem, upload(std::move(assemblies[i]), layout->args.levels, workspace), workspace));
  layout->args.instances = workspace.keep(std::move(instances));
  layout->list_stages();
  layout->allocate(workspace, unit);
  return {layout, &layout->args};
}

std::optional<Iterate> RecipeSetup::last_iterate(const void* args, const kernels::Device& host) const {
  const Args& laid_out = *static_cast<const Args*>(args);
  const Index nodes = lowered_.flow[lowered_.x.before].on_nodes ? laid_out.nodes : 0;
  const Geometry geometry{laid_out.nodes, laid_out.length, laid_out.block, true};
  const std::optional<Operand> home =
      home_after(schedule.steps, lowered_.x.before, timetable(laid_out.batch.audit), geometry);
  if (!home)
    return Iterate{nodes, std::vector(greater(1, nodes) * laid_out.features, lowered_.flow[lowered_.x.started].number)};
  const double* x = (nodes > 0 ? laid_out.state : laid_out.common).data + home->offset * host.lanes();
  if (nodes == 0) return Iterate{0, {x, x + laid_out.features}};
  return Iterate{nodes, problem->in_node_order(x, home->node_step * host.lanes())};
}

}  // namespace fewbits::recipe
