#include "support/workspace.hpp"

#include <cstring>
#include <stdexcept>

#include "support/parallel.hpp"

namespace fewbits {
namespace {

constexpr Index kAlignment = 256;  // of a GPU's own allocations
constexpr Index kSmallCopy = Index{1} << 22;

}  // namespace

void Workspace::reserve(Index bytes) {
  arena_ = {static_cast<char*>(owned_.emplace_back(device_.allocate(bytes)).get()), static_cast<std::size_t>(bytes)};
}

void Workspace::flush() {
  if (!waiting_.empty()) device_.upload(arena_.data() - waiting_.size(), waiting_.data(), std::ssize(waiting_));
  waiting_.clear();
}

char* Workspace::allocate(Index bytes) {
  if (arena_.data() == nullptr) return static_cast<char*>(owned_.emplace_back(device_.allocate(bytes)).get());
  if (round_up(bytes, kAlignment) > std::ssize(arena_)) throw std::logic_error("a batch outgrew its plan");
  return std::exchange(arena_, arena_.subspan(round_up(bytes, kAlignment))).data();
}

void* Workspace::take(Index rows, Index copies, Index size, std::uint64_t word, bool saved) {
  bytes_ += static_cast<double>(rows) * static_cast<double>(copies) * static_cast<double>(size) + kAlignment;
  if (planning_ || rows * copies == 0) return nullptr;
  poll_stop();  // the first touch of gigabytes takes seconds
  const Index bytes = round_up(rows * copies * size, 8), slack = device_.is_host() ? 64 : 0;  // for a last register
  flush();
  void* data = allocate(bytes + slack);
  device_.fill(data, (bytes + slack) / 8, word);
  if (saved) saved_.push_back({data, bytes});
  return data;
}

const void* Workspace::share(const void* values, Index bytes) {
  if (bytes == 0) return nullptr;
  if (device_.is_host()) return values;
  const auto [entry, is_new] = uploaded_.try_emplace(values, nullptr);
  if (!is_new) return entry->second;
  const Index padded = round_up(bytes, kAlignment);
  bytes_ += static_cast<double>(padded);
  constant_bytes_ += static_cast<double>(padded);
  if (planning_) return nullptr;
  if (std::ssize(waiting_) + padded > kSmallCopy) flush();
  char* copy = allocate(bytes);
  if (arena_.data() == nullptr || padded > kSmallCopy) {
    device_.upload(copy, values, bytes);
  } else {
    waiting_.resize(waiting_.size() + padded);
    std::memcpy(&*(waiting_.end() - padded), values, bytes);
  }
  return entry->second = copy;
}

}  // namespace fewbits
