#include "support/assets.hpp"

namespace fewbits {

std::map<std::string_view, std::string_view> assets_in(std::string_view folder, std::string_view extension) {
  std::map<std::string_view, std::string_view> found;
  for (const auto& [path, text] : assets()) {
    const std::string_view file = path.substr(path.find('/') + 1);
    if (path.substr(0, path.find('/')) == folder && file.ends_with(extension))
      found[file.substr(0, file.size() - extension.size())] = text;
  }
  return found;
}

}  // namespace fewbits
