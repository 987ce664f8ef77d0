// Values that are computed when first asked for, from any thread. If computing one throws, the next call tries again.
#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <typeindex>

namespace fewbits {

template <class T>
class Lazy {
 public:
  template <class Compute>
  const T& get(Compute compute) const {
    if (const T* value = ready_.load()) return *value;
    const std::scoped_lock lock(mutex_);
    if (!value_) ready_ = &value_.emplace(compute());
    return *ready_;
  }

 private:
  mutable std::mutex mutex_;
  mutable std::optional<T> value_;
  mutable std::atomic<const T*> ready_ = nullptr;
};

/// One value of each type, for an owner that does not know the types.
class LazyByType {
 public:
  template <class T, class Owner>
  const T& get(const Owner& owner) const {
    const std::scoped_lock lock(mutex_);
    std::shared_ptr<const void>& value = values_[typeid(T)];
    if (!value) value = std::make_shared<const T>(owner);
    return *static_cast<const T*>(value.get());
  }

 private:
  mutable std::recursive_mutex mutex_;  // one value may be made from another
  mutable std::map<std::type_index, std::shared_ptr<const void>> values_;
};

}  // namespace fewbits
