# Writes the text of FILES into the C++ file OUTPUT.
set(entries "")
foreach(file IN LISTS FILES)
  string(REGEX MATCH "[^/]+/[^/]+$" name ${file})
  file(READ ${file} text)
  string(APPEND entries "{\"${name}\", R\"asset(${text})asset\"},\n")
endforeach()
file(WRITE ${OUTPUT} "#include \"support/assets.hpp\"
const std::map<std::string_view, std::string_view>& fewbits::assets() {
static const std::map<std::string_view, std::string_view> all{\n${entries}};\nreturn all;\n}\n")
