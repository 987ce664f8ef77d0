#include "methods/recipe/timetable.hpp"

#include <algorithm>
#include <ranges>

namespace fewbits::recipe {
namespace {

/// It is the same at every step and on every node, so it is computed once.
bool is_constant(const Operation& operation) { return !operation.varies && !operation.on_nodes; }

/// The roots and all that they depend on, ascending. It does not look behind operations that are `given`.
template <class Given>
std::vector<Id> reach(const Dataflow& flow, std::vector<Id> open, Given given) {
  std::set<Id> found;
  while (!open.empty()) {
    const Id id = open.back();
    open.pop_back();
    if (!found.insert(id).second || given(flow[id])) continue;
    for (const Id operand : flow[id].operands()) open.push_back(operand);
  }
  return {found.begin(), found.end()};
}

/// The variables that some record depends on, if only through other variables.
std::vector<Lowered::State> live_states(const Lowered& lowered, std::vector<Id> roots) {
  std::vector<Lowered::State> live;
  for (std::size_t known = SIZE_MAX; std::exchange(known, live.size()) != live.size();) {
    for (const Id id : reach(lowered.flow, std::exchange(roots, {}), is_constant)) {
      if (lowered.flow[id].op != Op::kState || std::ranges::count(live, id, &Lowered::State::before) > 0) continue;
      live.push_back(lowered.states[static_cast<Index>(lowered.flow[id].number)]);
      roots.push_back(live.back().stepped);
    }
  }
  return live;
}

class Scheduler {
 public:
  /// Unless it prepares, it adds the constants that it needs to `prepared`.
  Scheduler(Dataflow& flow, std::vector<Id>* prepared) : flow_(flow), prepared_(prepared) {}

  void compute(const std::vector<Id>& results) { roots_.insert(results.begin(), results.end()); }

  /// The operation that gives a value writes it straight to the variable's home, if it can.
  void store(Id value, Id variable) {
    const Operation &given = flow_[value], &wanted = flow_[variable];
    const bool fits = !is_given(given) && !roots_.contains(value) && given.vector == wanted.vector &&
                      given.on_nodes == wanted.on_nodes;
    const Id writer = fits ? value : flow_.copy(value, variable);
    agenda_.stores[writer] = variable;
    roots_.insert(writer);
  }

  Agenda schedule() && {
    for (const Id id :
         reach(flow_, {roots_.begin(), roots_.end()}, [&](const Operation& each) { return is_given(each); })) {
      if (!is_given(flow_[id])) {
        agenda_.order.push_back(id);
      } else if (flow_[id].op != Op::kState) {
        prepared_->push_back(id);
      }
    }
    agenda_.pass.resize(flow_.size());
    for (const Id id : agenda_.order) agenda_.pass[id] = earliest_pass(id);
    put_off_temporaries();
    std::ranges::stable_sort(agenda_.order, {}, [&](Id id) { return std::pair(agenda_.pass[id], flow_[id].is_sum()); });
    return std::move(agenda_);
  }

 private:
  bool is_given(const Operation& operation) const {
    return operation.op == Op::kState || (prepared_ != nullptr && is_constant(operation));
  }

  /// The passes by which an operand must come first.
  int lead(Id operand, Id user) const {
    if (flow_[operand].is_sum()) return 1;
    return flow_[user].hears(operand) ? 2 : 0;
  }

  int earliest_pass(Id id) const {
    int pass = 0;
    for (const Id operand : flow_[id].operands()) {
      if (!is_given(flow_[operand])) pass = std::max(pass, agenda_.pass[operand] + lead(operand, id));
    }
    const bool odd = flow_[id].on_nodes || flow_[id].is_sum();
    return (pass % 2 == 1) == odd ? pass : pass + 1;
  }

  /// A node's value that is computed in the pass that needs it never goes to memory.
  void put_off_temporaries() {
    std::vector<int> latest(flow_.size(), INT32_MAX);
    for (const Id id : std::views::reverse(agenda_.order)) {
      if (flow_[id].on_nodes && !roots_.contains(id)) agenda_.pass[id] = latest[id];
      for (const Id operand : flow_[id].operands())
        latest[operand] = std::min(latest[operand], agenda_.pass[id] - lead(operand, id));
    }
  }

  Dataflow& flow_;
  std::vector<Id>* prepared_;
  std::set<Id> roots_;
  Agenda agenda_;
};

/// Lets a node's variable do with one home, if its old value is no longer needed when the pass of its writer ends. If
/// it is needed after the writer itself, the new value waits for a copy at that end.
bool write_in_place(Dataflow& flow, Agenda& step, Id writer, Id variable) {
  const int pass = step.pass[writer];
  bool must_wait = false, is_written = false;
  for (const Id id : step.order) {
    const Operation& user = flow[id];
    is_written |= id == writer;
    if (std::ranges::count(user.operands(), variable) == 0) continue;
    const bool crosses = user.hears(variable) || user.is_sum();
    if (step.pass[id] + (crosses ? 1 : 0) > pass) return false;
    must_wait |= is_written && (id != writer || !(is_entrywise(user.op) || user.op == Op::kMix));
  }
  if (!must_wait) return true;
  const Id copy = flow.copy(writer, variable);
  step.pass.resize(flow.size());
  step.pass[copy] = pass;
  step.order.insert(
      std::ranges::find_if(step.order, [&](Id id) { return step.pass[id] + (flow[id].is_sum() ? 1 : 0) > pass; }),
      copy);
  step.stores.erase(writer);
  step.stores[copy] = variable;
  return true;
}

}  // namespace

Timetable::Timetable(const Lowered& lowered, const std::vector<Id>& records) : flow(lowered.flow) {
  Scheduler starting(flow, &prepared), stepping(flow, &prepared), recording(flow, &prepared), preparing(flow, nullptr);
  for (const Lowered::State& state : live_states(lowered, records)) {
    variables.push_back(state.before);
    starting.store(state.started, state.before);
    if (state.stepped != state.before) stepping.store(state.stepped, state.before);
  }
  recording.compute(records);
  start = std::move(starting).schedule();
  step = std::move(stepping).schedule();
  record = std::move(recording).schedule();

  std::ranges::sort(prepared);
  prepared.erase(std::ranges::unique(prepared).begin(), prepared.end());
  preparing.compute(prepared);
  prepare = std::move(preparing).schedule();

  for (const auto& [writer, variable] : std::map(step.stores)) {
    if (!flow[variable].on_nodes || !write_in_place(flow, step, writer, variable)) alternating.insert(variable);
  }
}

}  // namespace fewbits::recipe
