// The commands of the program, once their arguments are parsed.
#pragma once

#include "fewbits/fewbits.hpp"

namespace fewbits::cli {

enum ExitStatus : std::uint8_t { kDone = 0, kRefuted = 1, kBadInput = 2, kMachineFailed = 3, kInterrupted = 130 };

struct Request {
  std::string command, file, out, shard, trials, seed, max_trials;
  std::vector<std::string> assignments, folders;
  Options options;
  std::int64_t reference_trials = 32;
  bool quiet = false, json = false, until_decided = false, strict = false;
};

/// Prints any error, and returns the exit status.
int perform(Request request);

}  // namespace fewbits::cli
