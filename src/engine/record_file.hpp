// The container of every checkpoint file: a mark, a format number, a JSON header, raw blocks, and a CRC-32 of it all.
#pragma once

#include <fstream>

#include "support/files.hpp"
#include "support/value.hpp"

namespace fewbits {

constexpr std::uint32_t kCheckpointFormat = 2;

class RecordWriter {
 public:
  RecordWriter(const Path& path, const Value& header);

  void write(const void* data, Index bytes);
  template <class T>
  void write(const std::vector<T>& items) {
    write(items.data(), std::ssize(items) * Index{sizeof(T)});
  }
  /// Until then, the file before stays in place.
  void commit();

 private:
  OutputFile file_;
  std::uint32_t checksum_ = 0;
};

/// Throws InputError, naming the file, if it is damaged or comes from a later release.
class RecordReader {
 public:
  explicit RecordReader(const Path& path);

  std::uint32_t format() const { return format_; }
  const Value& header() const { return header_; }
  void read(void* data, Index bytes);
  template <class T>
  void read(std::vector<T>& items, Index count) {
    if (count < 0 || count > left_ / Index{sizeof(T)}) damaged();
    items.resize(count);
    read(items.data(), count * Index{sizeof(T)});
  }

 private:
  [[noreturn]] void damaged() const;

  std::string name_;
  std::ifstream file_;
  Index left_ = 0;
  std::uint32_t format_ = 0;
  Value header_;
};

}  // namespace fewbits
