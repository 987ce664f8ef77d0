#include "support/workspace.hpp"

namespace fewbits {

void* Workspace::take(Index rows, Index copies, Index size, std::uint64_t word, bool saved) {
  bytes_ += static_cast<double>(rows) * static_cast<double>(copies) * static_cast<double>(size);
  if (planning_ || rows * copies == 0) return nullptr;
  const Index bytes = round_up(rows * copies * size, 8), slack = device_.is_host() ? 64 : 0;  // for a last register
  void* data = owned_.emplace_back(device_.allocate(bytes + slack)).get();
  device_.fill(data, (bytes + slack) / 8, word);
  if (saved) saved_.push_back({data, bytes});
  return data;
}

const void* Workspace::share(const void* values, Index bytes) {
  if (bytes == 0) return nullptr;
  if (device_.is_host()) return values;
  const auto [entry, is_new] = uploaded_.try_emplace(values, nullptr);
  if (is_new) bytes_ += static_cast<double>(round_up(bytes, 512));
  if (is_new && !planning_) {
    void* copy = owned_.emplace_back(device_.allocate(bytes)).get();
    device_.upload(copy, values, bytes);
    entry->second = copy;
  }
  return entry->second;
}

}  // namespace fewbits
