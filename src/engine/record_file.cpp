#include "engine/record_file.hpp"

#include <bit>

#include "support/fail.hpp"

namespace fewbits {
namespace {

static_assert(std::endian::native == std::endian::little, "checkpoints are little-endian");

constexpr std::string_view kMark = "fewbits\n";

}  // namespace

RecordWriter::RecordWriter(const Path& path, const Value& header) : file_(path) {
  const std::string text = to_json(header);
  const Index size = std::ssize(text);
  write(kMark.data(), std::ssize(kMark));
  write(&kCheckpointFormat, sizeof kCheckpointFormat);
  write(&size, sizeof size);
  write(text.data(), size);
}

void RecordWriter::write(const void* data, Index bytes) {
  const std::string_view view(static_cast<const char*>(data), bytes);
  checksum_ = checksum(view, checksum_);
  file_.write(view);
}

void RecordWriter::commit() {
  file_.write({reinterpret_cast<const char*>(&checksum_), sizeof checksum_});
  file_.commit();
}

RecordReader::RecordReader(const Path& path) : name_(path.string()), file_(path, std::ios::binary) {
  std::error_code error;
  const Index body = static_cast<Index>(file_size(path, error)) - 4;
  if (!file_ || error) fail({name_}, "cannot be read; restore it, or start again with --force");
  std::uint32_t found = 0, stored = 0;
  std::vector<char> piece;
  for (left_ = body; left_ > 0; found = checksum({piece.data(), piece.size()}, found))
    read(piece, lesser(left_, 1 << 20));
  if (!file_.read(reinterpret_cast<char*>(&stored), sizeof stored) || stored != found) damaged();
  file_.seekg(0);
  left_ = body;
  read(piece, std::ssize(kMark));
  if (std::string_view(piece.data(), piece.size()) != kMark) damaged();
  read(&format_, sizeof format_);
  if (format_ > kCheckpointFormat)
    fail({name_}, "has checkpoint format {}, and this release reads up to {}; upgrade fewbits", format_,
         kCheckpointFormat);
  Index size = 0;
  read(&size, sizeof size);
  read(piece, size);
  header_ = parse_json({piece.data(), piece.size()}, name_);
}

void RecordReader::read(void* data, Index bytes) {
  if (bytes > left_ || !file_.read(static_cast<char*>(data), bytes)) damaged();
  left_ -= bytes;
}

void RecordReader::damaged() const {
  fail({name_}, "this checkpoint file is damaged. Delete it to compute its part again, or start afresh with --force");
}

}  // namespace fewbits
