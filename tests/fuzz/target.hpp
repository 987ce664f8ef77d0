// A fuzz target defines `read_input`. Refusing the input is fine; anything else that goes wrong is a finding.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <string>

#include "fewbits/error.hpp"

void read_input(const std::string& bytes);

inline void insist(bool holds) {
  if (!holds) std::abort();
}

extern "C" inline __attribute__((used)) int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    read_input({data, data + size});
  } catch (const fewbits::InputError& refusal) {
    insist(refusal.what()[0] != '\0');
  } catch (const fewbits::MachineError& refusal) {
    insist(refusal.what()[0] != '\0');
  }
  return 0;
}
