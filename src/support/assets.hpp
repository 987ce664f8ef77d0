// The examples, the bundled recipes and the parts of the report page, which the build compiles in.
#pragma once

#include <map>
#include <string_view>

namespace fewbits {

/// The text of each file, by its folder and name.
const std::map<std::string_view, std::string_view>& assets();
/// Those of one folder, by their names without the extension.
std::map<std::string_view, std::string_view> assets_in(std::string_view folder, std::string_view extension);

}  // namespace fewbits
