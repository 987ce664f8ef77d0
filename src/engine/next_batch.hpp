// Running as many of a job's trials as make a good batch, from the start or from a checkpoint.
#pragma once

#include "engine/checkpointer.hpp"

namespace fewbits {

struct NextBatch {
  Job job;
  Index done = 0;             // trials before it, by which a checkpoint knows it
  double instance_bytes = 0;  // of each trial that has its own instance
  /// Adds those instances' setups, once the size is known.
  std::function<void(Job&)> complete{};
  /// Is told how many of its trials the steps so far amount to.
  std::function<void(double trials)> on_progress{};
  std::function<void(std::string_view)> on_message{};
  Checkpointer* checkpointer = nullptr;

  std::unique_ptr<Simulation> run() const;
};

}  // namespace fewbits
