// Keeping the ranks in step when one of them fails.
#include <cstdint>

#include "engine/ranks.hpp"
#include "fewbits/error.hpp"

namespace fewbits {

void together(Ranks* ranks, const std::function<void()>& stage) {
  if (ranks == nullptr) return stage();
  enum Ending : std::uint8_t { kDone, kStopped, kBadInput, kMachine };
  const auto leave = [&](Ending ending) {
    if (ranks->on_failure) ranks->on_failure();
    ranks->largest(ending);
  };
  try {
    stage();
  } catch (const Interrupted&) {
    leave(kStopped);
    throw;
  } catch (const InputError&) {
    leave(kBadInput);
    throw;
  } catch (...) {
    leave(kMachine);
    throw;
  }
  const int worst = ranks->largest(kDone);
  if (worst == kStopped) throw Interrupted("another rank was interrupted");
  if (worst == kBadInput) throw InputError("another rank found bad input");
  if (worst == kMachine) throw MachineError("another rank failed");
}

}  // namespace fewbits
