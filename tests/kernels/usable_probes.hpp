// The instruction sets that this processor can test.
#pragma once

#include <vector>

#include "device.hpp"
#include "kernels/simd_probe.hpp"

namespace fewbits::kernels {

inline std::vector<Probes> usable_probes() {
  std::vector<Probes> usable;
  for (const std::string_view target : usable_cpu_targets()) {
    usable.push_back(target == "avx512" ? probes_avx512 : target == "avx2" ? probes_avx2 : probes_portable);
  }
  return usable;
}

}  // namespace fewbits::kernels
