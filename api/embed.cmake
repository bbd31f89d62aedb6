# Writes OUTPUT, the source file that defines the assets() of assets.h from the text files FILES.
set(entries "")
foreach(path IN LISTS FILES)
  cmake_path(GET path FILENAME name)
  if(path MATCHES "/web/app/[^/]+$")
    set(name app/${name})
  endif()
  file(READ ${path} text)
  string(APPEND entries "{\"${name}\", R\"bacos_asset(${text})bacos_asset\"},\n")
endforeach()
file(WRITE ${OUTPUT} "// NOLINTBEGIN
#include \"api/pages/assets.h\"
const bacos::api::Assets& bacos::api::assets() {
static const Assets all = {
${entries}};
return all;
}
// NOLINTEND
")
