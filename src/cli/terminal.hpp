// Messages, the progress bar and signals.
#pragma once

#include <chrono>

#include "fewbits/fewbits.hpp"

namespace fewbits::cli {

/// Writes to stderr. The bar is drawn only on a terminal.
class Terminal {
 public:
  /// Connects the options to this terminal, and to Ctrl-C and SIGTERM.
  Terminal(Options& options, bool quiet);
  Terminal(const Terminal&) = delete;
  Terminal& operator=(const Terminal&) = delete;
  ~Terminal() { clear(); }

  void clear();

 private:
  using Clock = std::chrono::steady_clock;
  void draw(std::string_view activity, double fraction);

  Clock::time_point started_ = Clock::now(), drawn_at_;
  double last_fraction_ = 0;
  bool drawn_ = false;
};

}  // namespace fewbits::cli
