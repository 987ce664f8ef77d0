// Choosing a back end, and loading the optional modules.
#pragma once

#include "device.hpp"
#include "fewbits/fewbits.hpp"
#include "support/value.hpp"

namespace fewbits {

struct Backend {
  std::string name;
  std::shared_ptr<kernels::Device> device;  // for `reference`, it only holds and adds up the records
  int threads = 1;
  bool blas = false;
  bool optional = false;          // a GPU that `auto` found, and that a small run does without
  std::optional<int> rounding{};  // for `reference`: a direction of <cfenv>, in place of rounding to nearest

  bool is_reference() const { return name == "reference"; }
  /// Back ends with the same arithmetic give the same bytes, so their trials may be mixed.
  std::string arithmetic() const { return is_reference() ? "reference" : blas ? "cuBLAS" : "kernels"; }
  std::string description() const { return is_reference() ? name : name + " (" + device->description() + ")"; }
};

/// A back end that is asked for by name never falls back. The ranks of a machine take its GPUs in turn.
Backend open_backend(const Options& options, int local_rank = 0, int local_ranks = 1);
/// What is plainly missing for `cuda`: the module, the driver, or both.
std::vector<std::string> missing_for_cuda();
Backend cpu_backend(int threads);
/// The version, back ends and methods, for `fewbits info`.
Value describe_build();

/// A function of a module that lies beside the program or the library. Throws MachineError.
void* load_symbol(const char* module, const char* symbol);

}  // namespace fewbits
