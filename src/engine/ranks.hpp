// The processes of an MPI job. The implementation is a module, so that the program starts without MPI.
#pragma once

#include <functional>
#include <memory>

namespace fewbits {

class Ranks {
 public:
  virtual ~Ranks() = default;
  /// Waits for all ranks, and returns the largest of their values.
  virtual int largest(int value) = 0;

  int rank = 0, size = 1;
  int local_rank = 0, local_size = 1;  // on this machine
  /// Called while this rank's exception is being handled, before it waits for the others, which may take hours.
  std::function<void()> on_failure;
};

/// Runs a stage on every rank. If it fails on any, it fails on all, once all have finished it.
void together(Ranks* ranks, const std::function<void()>& stage);

/// The one symbol that the MPI module exports.
extern "C" __attribute__((visibility("default"))) void fewbits_join_ranks(std::unique_ptr<Ranks>& ranks);

}  // namespace fewbits
