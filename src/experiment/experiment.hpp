// What an Experiment holds.
#pragma once

#include "fewbits/fewbits.hpp"
#include "support/inputs.hpp"

namespace fewbits {

struct __attribute__((visibility("hidden"))) Experiment::Data {
  Value root;  // a value that `set` put there has line -1
  std::string name;
  Path folder;
  Attachments attachments;
};

}  // namespace fewbits
