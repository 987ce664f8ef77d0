// Which operations each program needs, in which pass they run, and where the variables are kept.
#pragma once

#include <set>

#include "methods/recipe/lowering.hpp"

namespace fewbits::recipe {

/// The work of one program.
struct Agenda {
  std::vector<Id> order;
  std::vector<int> pass;    // of each operation in `order`, by its Id
  std::map<Id, Id> stores;  // an operation whose result is the next value of a variable, and that variable's kState
};

struct Timetable {
  /// Has only what the given `records` depend on.
  Timetable(const Lowered& lowered, const std::vector<Id>& records);

  Dataflow flow;
  Agenda prepare, start, step, record;
  std::vector<Id> prepared;   // what `prepare` leaves for the other programs
  std::vector<Id> variables;  // their kStates
  std::set<Id> alternating;   // those with two homes
};

}  // namespace fewbits::recipe
