pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)
add_part(base PkgConfig::JANSSON PkgConfig::XXHASH m)
target_compile_definitions(base PUBLIC LINEWARP_VERSION="${PROJECT_VERSION}")
