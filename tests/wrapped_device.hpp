// The CPU, as a base for devices that meddle with it.
#pragma once

#include "device.hpp"

namespace fewbits::testing {

class WrappedDevice : public kernels::Device {
 public:
  std::string description() const override { return cpu_->description(); }
  bool is_host() const override { return true; }
  Index lanes() const override { return cpu_->lanes(); }
  Index workers() const override { return cpu_->workers(); }
  double free_memory() const override { return cpu_->free_memory(); }
  std::shared_ptr<void> allocate(Index bytes) override { return cpu_->allocate(bytes); }
  void upload(void* to, const void* from, Index bytes) override { cpu_->upload(to, from, bytes); }
  void download(void* to, const void* from, Index bytes) override { cpu_->download(to, from, bytes); }
  void fill(void* to, Index count, std::uint64_t word) override { cpu_->fill(to, count, word); }
  void reduce(const double* records, Index trials, std::int32_t times, std::span<kernels::Moments> cells) override {
    cpu_->reduce(records, trials, times, cells);
  }
  void advance(std::string_view family, const void* args, Index from, Index to) override {
    cpu_->advance(family, args, from, to);
  }

 private:
  std::unique_ptr<Device> cpu_ = kernels::make_cpu_device(2);
};

}  // namespace fewbits::testing
