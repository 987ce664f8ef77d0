// IDX, the format of MNIST: two zero bytes, a type, a number of dimensions, their sizes, and big-endian values.
#include <bit>
#include <cmath>

#include "data/read_table.hpp"
#include "support/limits.hpp"

namespace fewbits {
namespace {

class IdxFile {
 public:
  explicit IdxFile(const InputFile& file) : bytes_(file.bytes), place_{file.name} {
    if (bytes_.size() < 4 || word(0, 2) != 0) fail(place_, "not an IDX file; check the path");
    type_ = static_cast<int>(word(2, 1));
    size_ = type_ == 8 || type_ == 9 ? 1 : type_ == 11 ? 2 : type_ == 12 || type_ == 13 ? 4 : 8;
    const auto dimensions = static_cast<Index>(word(3, 1));
    first_ = 4 + 4 * dimensions;
    if (type_ < 8 || type_ == 10 || type_ > 14 || dimensions == 0 || std::ssize(bytes_) < first_) {
      fail(place_, "the IDX header is damaged; fetch the file again");
    }
    rows = static_cast<Index>(word(4, 4));
    for (Index i = 1; i < dimensions; ++i) {
      width *= static_cast<Index>(word(4 + 4 * i, 4));
      if (width == 0 || width > limits::kFeatures)
        fail(place_, "an image must have from 1 to {} values", limits::kFeatures);
    }
    if (std::ssize(bytes_) - first_ != rows * width * size_) {
      fail(place_, "the header promises {} bytes of data, but there are {}; fetch the file again", rows * width * size_,
           std::ssize(bytes_) - first_);
    }
  }

  bool holds_bytes() const { return type_ == 8; }

  double operator[](Index i) const {
    const std::uint64_t bits = word(first_ + i * size_, size_);
    if (type_ == 8) return static_cast<double>(bits);
    if (type_ < 13) return static_cast<double>(static_cast<Index>(bits << (64 - 8 * size_)) >> (64 - 8 * size_));
    const double real =
        type_ == 13 ? std::bit_cast<float>(static_cast<std::uint32_t>(bits)) : std::bit_cast<double>(bits);
    if (!std::isfinite(real)) fail(place_, "row {} holds NaN or an infinity; drop or fill it", i / width + 1);
    return real;
  }

  Index rows = 0, width = 1;

 private:
  std::uint64_t word(Index at, Index size) const {
    std::uint64_t bits = 0;
    for (Index i = 0; i < size; ++i) bits = bits << 8 | static_cast<unsigned char>(bytes_[at + i]);
    return bits;
  }

  std::string_view bytes_;
  Place place_;
  int type_ = 0;
  Index size_ = 0, first_ = 0;
};

}  // namespace

Table read_idx(const InputFile& images, const InputFile& labels, const TableFormat& format) {
  const IdxFile pixels(images), targets(labels);
  if (targets.rows != pixels.rows || targets.width != 1) {
    fail({labels.name}, "{} rows of {} do not label the {} images in {}; name the matching file", targets.rows,
         targets.width, pixels.rows, images.name);
  }
  const Index rows = std::min(pixels.rows, format.most_rows);
  require_memory(18.0 * static_cast<double>(rows * pixels.width), "the table in " + images.name);
  Table table;
  table.features = pixels.width;
  for (Index row = 0; row < rows; ++row) {
    for (Index j = 0; j < pixels.width; ++j)
      table.add(j, pixels[row * pixels.width + j] / (pixels.holds_bytes() ? 255 : 1));
    table.end_row(targets[row]);
  }
  return table;
}

}  // namespace fewbits
