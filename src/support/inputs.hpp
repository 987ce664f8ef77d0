// The files that an experiment names.
#pragma once

#include <map>
#include <memory>

#include "support/files.hpp"
#include "support/section.hpp"

namespace fewbits {

/// Data held in memory, which takes the place of the file of the same name.
using Attachments = std::map<std::string, std::shared_ptr<const std::string>>;

struct InputFile {
  std::string name;   // for messages
  std::string bytes;  // unpacked
};

class Inputs {
 public:
  Inputs(Path folder, Attachments attachments) : folder_(std::move(folder)), attachments_(std::move(attachments)) {}

  /// The file that a key names.
  InputFile read(Section& section, std::string_view key);

  /// The size and checksum of each file read, by which a checkpoint notices a change.
  Value fingerprints = Value::Table();
  Notes notes;

 private:
  Path folder_;
  Attachments attachments_;
};

}  // namespace fewbits
