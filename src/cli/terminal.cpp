#include "cli/terminal.hpp"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <csignal>

namespace fewbits::cli {
namespace {

std::atomic<bool> stop_flag;

void request_stop(int signal) {
  // A second Ctrl-C leaves at once; the last checkpoint still stands.
  if (stop_flag.exchange(true) && signal == SIGINT) _exit(130);
}

std::string duration_text(double seconds) {
  const auto whole = static_cast<long>(std::min(seconds + 1, 1e9));
  if (whole < 60) return fmt::format("{} s", whole);
  return whole < 3600 ? fmt::format("{} min {} s", whole / 60, whole % 60)
                      : fmt::format("{} h {} min", whole / 3600, whole / 60 % 60);
}

}  // namespace

Terminal::Terminal(Options& options, bool quiet) {
  std::signal(SIGINT, request_stop);
  std::signal(SIGTERM, request_stop);
  std::signal(SIGXFSZ, SIG_IGN);  // so that a file size limit is an error to report, like a full disk
  options.stop = &stop_flag;
  if (quiet) return;
  options.on_message = [this](std::string_view message) {
    clear();
    fmt::print(stderr, "{}\n", message);
  };
  if (isatty(STDERR_FILENO) != 0)
    options.on_progress = [this](std::string_view activity, double fraction) { draw(activity, fraction); };
}

void Terminal::clear() {
  if (drawn_) fmt::print(stderr, "\r\x1b[K");
  drawn_ = false;
}

void Terminal::draw(std::string_view activity, double fraction) {
  const auto now = Clock::now();
  if (fraction == 0 || fraction < last_fraction_) started_ = now;
  last_fraction_ = fraction;
  if (drawn_ && now - drawn_at_ < std::chrono::milliseconds(100)) return;
  const double elapsed = std::chrono::duration<double>(now - started_).count();
  const auto filled = static_cast<std::size_t>(std::clamp(fraction, 0.0, 1.0) * 24);
  const std::string left = fraction > 0 && fraction < 1 && elapsed > 0.5
                               ? duration_text(elapsed * (1 - fraction) / fraction) + " left  "
                               : "";
  const std::string line =
      fmt::format("[{:24}] {:3.0f}%  {}{}", std::string(filled, '#'), 100 * fraction, left, activity);
  winsize size{};
  ioctl(STDERR_FILENO, TIOCGWINSZ, &size);
  fmt::print(stderr, "\r{}\x1b[K", line.substr(0, size.ws_col > 0 ? size.ws_col - 1 : 79));
  drawn_ = true;
  drawn_at_ = now;
}

}  // namespace fewbits::cli
