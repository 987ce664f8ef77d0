// The exceptions that the library throws.
#pragma once

#include <stdexcept>

#pragma GCC visibility push(default)
namespace fewbits {

/// An experiment, a data file or an option is wrong. The message names the place and the remedy.
struct InputError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// The machine lacks something: a GPU, memory or disk space.
struct MachineError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// `Options::stop` ended the run. With an output folder, the work so far is in its checkpoint.
struct Interrupted : std::runtime_error {
  using std::runtime_error::runtime_error;
};

}  // namespace fewbits
#pragma GCC visibility pop
