// The examples and the parts of the report page, which the build compiles in.
#pragma once

#include <map>
#include <string_view>

namespace fewbits {

/// The text of each file, by its name without a folder.
const std::map<std::string_view, std::string_view>& assets();

}  // namespace fewbits
