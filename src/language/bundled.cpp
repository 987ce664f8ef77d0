#include "language/recipe.hpp"
#include "support/assets.hpp"

namespace fewbits::language {

const std::map<std::string_view, std::string_view>& bundled_recipes() {
  static const auto all = assets_in("recipes", ".toml");
  return all;
}

std::shared_ptr<const Recipe> read_bundled_recipe(std::string_view name) {
  const std::string file = fmt::format("recipes/{}.toml", name);
  return read_recipe(parse_toml(bundled_recipes().at(name), file), {file});
}

}  // namespace fewbits::language
