#include "methods/recipe/assembly.hpp"

#include <algorithm>

namespace fewbits::recipe {
namespace {

using kernels::recipe::Area;
using kernels::recipe::Instruction;
using kernels::recipe::Operand;

struct Home {
  Area area = Area::kNone;
  Index first = 0, rows = 0;
};

/// Rows are used again only by a value of the same size, so that no node ever writes over another's.
class Memory {
 public:
  Home take(Area area, Index rows) {
    std::vector<Home>& spare = spare_[{area, rows}];
    if (spare.empty()) return {area, std::exchange(used[area], used[area] + rows), rows};
    const Home home = spare.back();
    spare.pop_back();
    return home;
  }
  void give_back(const Home& home) { spare_[{home.area, home.rows}].push_back(home); }

  std::map<Area, Index> used;

 private:
  std::map<std::pair<Area, Index>, std::vector<Home>> spare_;
};

Index rows_of(const Operation& operation, const Geometry& geometry) {
  if (!operation.vector) return 1;
  return operation.op == Op::kCoarseUniforms ? round_up(geometry.length, 32) : geometry.length;
}

bool may_replace(const Operation& operation, Id operand) {
  return is_entrywise(operation.op) || (operation.op == Op::kRoundToFew && operand == operation.in[0]);
}

Operand operand_at(const Home& home, bool vector, const Geometry& geometry) {
  const auto& [area, first, rows] = home;
  const Index copies = area == Area::kCommon ? 1 : area == Area::kLocal ? geometry.block : geometry.nodes;
  return {first * copies, area == Area::kCommon ? 0 : static_cast<std::int32_t>(rows), area, vector};
}

/// What outlasts a program.
struct Residents {
  Residents(const Timetable& timetable, const Geometry& geometry) {
    const auto take = [&](Id id) {
      return memory.take(timetable.flow[id].on_nodes ? Area::kState : Area::kCommon,
                         rows_of(timetable.flow[id], geometry));
    };
    for (const Id id : timetable.prepared) homes[0][id] = homes[1][id] = take(id);
    for (const Id id : timetable.variables) {
      homes[0][id] = take(id);
      homes[1][id] = timetable.alternating.contains(id) ? take(id) : homes[0][id];
    }
  }

  Memory memory;
  std::array<std::map<Id, Home>, 2> homes;  // before even steps, and before odd ones
};

class Assembler {
 public:
  /// The program finds the variables in the homes of one parity, and leaves them in those of the other.
  Assembler(Assembly& assembly, const Dataflow& flow, const Geometry& geometry, const Agenda& agenda,
            const Residents& residents, int parity)
      : assembly_(assembly),
        flow_(flow),
        geometry_(geometry),
        agenda_(agenda),
        memory_(residents.memory),
        homes_(residents.homes.at(parity)) {
    for (const auto& [writer, variable] : agenda.stores) homes_[writer] = residents.homes.at(1 - parity).at(variable);
    for (const Id id : agenda.order) note_uses_by(id);
  }

  std::vector<Assembly::Pass> assemble() && {
    for (const Id id : agenda_.order) {
      while (std::ssize(passes_) <= agenda_.pass[id]) open_pass();
      release_operands(id, true);
      if (uses_.contains(id)) homes_[id] = memory_.take(area_of(id), rows_of(flow_[id], geometry_));
      release_operands(id, false);
      flow_[id].is_sum() ? write_sum(id) : write_instruction(id);
    }
    for (const auto& [area, rows] : memory_.used) assembly_.rows[area] = std::max(assembly_.rows[area], rows);
    return std::move(passes_);
  }

 private:
  /// Of a temporary.
  struct Uses {
    Id last = kNoId;
    int last_mix = -1;  // its pass
    bool summed = false;
  };

  void note_uses_by(Id user) {
    for (const Id operand : flow_[user].operands()) {
      if (homes_.contains(operand)) continue;
      Uses& uses = uses_[operand];
      uses.last = user;
      uses.summed |= flow_[user].is_sum();
      if (flow_[user].hears(operand)) uses.last_mix = agenda_.pass[user];
    }
  }

  Area area_of(Id id) const {
    if (!flow_[id].on_nodes) return Area::kCommon;
    const Uses& uses = uses_.at(id);
    return agenda_.pass[uses.last] == agenda_.pass[id] && (geometry_.sums_are_fused || !uses.summed) ? Area::kLocal
                                                                                                     : Area::kScratch;
  }

  void open_pass() {
    for (const Home& home : std::exchange(still_heard_, {})) memory_.give_back(home);
    const Index code = std::ssize(assembly_.code), sums = std::ssize(assembly_.sums);
    passes_.push_back({{code, code}, {sums, sums}});
  }

  /// Those that the result may replace, or the others.
  void release_operands(Id user, bool replaceable) {
    const std::vector<Id> operands = flow_[user].operands();
    for (const Id operand : std::set(operands.begin(), operands.end())) {
      const auto uses = uses_.find(operand);
      if (uses == uses_.end() || uses->second.last != user || may_replace(flow_[user], operand) != replaceable)
        continue;
      if (uses->second.last_mix == agenda_.pass[user]) {
        still_heard_.push_back(homes_.at(operand));
      } else {
        memory_.give_back(homes_.at(operand));
      }
    }
  }

  Operand operand(Id id) const {
    const auto found = homes_.find(id);
    return found == homes_.end() ? Operand() : operand_at(found->second, flow_[id].vector, geometry_);
  }

  void write_instruction(Id id) {
    const Operation& operation = flow_[id];
    const bool flat = is_entrywise(operation.op) && std::ranges::all_of(operation.operands(), [&](Id each) {
                        return flow_[each].vector == (flow_[each].on_nodes && operation.vector);
                      });
    Instruction instruction{.op = operation.op,
                            .flat = flat,
                            .fixed = 0,
                            .rows = static_cast<std::int32_t>(rows_of(operation, geometry_)),
                            .number = operation.number,
                            .out = operand(id),
                            .in = {},
                            .guard = operand(operation.guard)};
    Operand* in = instruction.in;
    std::ranges::transform(operation.in, in, [&](Id each) { return operand(each); });
    const bool multiplies =
        operation.op == Op::kMultiply || operation.op == Op::kAddProduct || operation.op == Op::kSubtractProduct;
    if (multiplies && !in[1].vector) std::swap(in[0], in[1]);  // as the kernels expect
    for (int i = 0; i < 4 && in[i].area != Area::kNone; ++i) {
      if (!in[i].vector && !(flat && in[i].node_step > 0)) instruction.fixed |= 1 << i;
    }
    assembly_.code.push_back(instruction);
    ++passes_.back().code.end;
  }

  void write_sum(Id id) {
    Assembly::Pass& pass = passes_.back();
    const Home& home = homes_.at(id);
    assembly_.sums.push_back({operand(flow_[id].in[0]), home.first, static_cast<std::int32_t>(pass.sum_rows),
                              static_cast<std::int32_t>(home.rows), flow_[id].op == Op::kLargest});
    ++pass.sums.end;
    pass.sum_rows += home.rows;
  }

  Assembly& assembly_;
  const Dataflow& flow_;
  const Geometry& geometry_;
  const Agenda& agenda_;
  Memory memory_;
  std::map<Id, Home> homes_;
  std::map<Id, Uses> uses_;
  std::vector<Home> still_heard_;  // by the neighbours, until the pass ends
  std::vector<Assembly::Pass> passes_;
};

}  // namespace

Assembly::Assembly(const Timetable& timetable, const Geometry& geometry) {
  using enum kernels::recipe::Program;
  const Residents residents(timetable, geometry);
  const auto assemble = [&](const Agenda& agenda, int parity) {
    return Assembler(*this, timetable.flow, geometry, agenda, residents, parity).assemble();
  };
  programs[kPrepare] = assemble(timetable.prepare, 0);
  programs[kStart] = assemble(timetable.start, 1);
  programs[kEvenStep] = assemble(timetable.step, 0);
  programs[kOddStep] = assemble(timetable.step, 1);
  programs[kEvenRecord] = assemble(timetable.record, 0);
  programs[kOddRecord] = assemble(timetable.record, 1);
}

std::optional<Operand> home_after(Index steps, Id variable, const Timetable& timetable, const Geometry& geometry) {
  const std::map<Id, Home> homes = Residents(timetable, geometry).homes.at(steps % 2);
  if (!homes.contains(variable)) return {};
  return operand_at(homes.at(variable), timetable.flow[variable].vector, geometry);
}

}  // namespace fewbits::recipe
