# `cmake --install`, and `cpack` for a Debian package. Each part installs its own public headers.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

install(TARGETS linewarp linewarp-airports)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(DIRECTORY ${PROJECT_SOURCE_DIR}/config/examples ${PROJECT_SOURCE_DIR}/examples
        USE_SOURCE_PERMISSIONS DESTINATION ${CMAKE_INSTALL_DATADIR}/linewarp)
install(FILES completion.bash RENAME linewarp
        DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/tools/ DESTINATION ${CMAKE_INSTALL_DATADIR}/linewarp
        FILES_MATCHING REGEX "/tools/(linewarp|benchmarks|packaging)$" EXCLUDE
        PATTERN "*.lua" PATTERN multiplier.py
        PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

# The program writes its own manual, from the tables that it runs by.
add_custom_command(OUTPUT linewarp.1 COMMAND linewarp --manual > linewarp.1 DEPENDS linewarp)
add_custom_target(manual ALL DEPENDS linewarp.1)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/linewarp.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)

# find_package(Linewarp) gives Linewarp::model, and every other target in the export set.
add_library(linewarp_model INTERFACE)
set_target_properties(linewarp_model PROPERTIES EXPORT_NAME model)
target_include_directories(linewarp_model INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_options(linewarp_model INTERFACE -ffp-contract=off)
install(TARGETS linewarp_model EXPORT Linewarp)
install(TARGETS linewarp_run linewarp_federate EXPORT Linewarp
        INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/Linewarp)
install(EXPORT Linewarp NAMESPACE Linewarp:: FILE LinewarpConfig.cmake DESTINATION ${package_folder})
write_basic_package_version_file(LinewarpConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/LinewarpConfigVersion.cmake DESTINATION ${package_folder})

# DPDK loads its drivers at run time, so dpkg-shlibdeps cannot see them. Debian names each package
# after the major number of DPDK's libraries.
find_library(DPDK_EAL_LIBRARY rte_eal HINTS ${DPDK_LIBRARY_DIRS})
file(REAL_PATH ${DPDK_EAL_LIBRARY} eal_file)
string(REGEX REPLACE ".*\\.so\\.([0-9]+).*" "\\1" abi ${eal_file})
set(CPACK_DEBIAN_PACKAGE_DEPENDS "librte-mempool-ring${abi}, librte-net-memif${abi}, \
librte-net-af-packet${abi}, librte-net-af-xdp${abi}, librte-net-null${abi}")
# dpdk brings the drivers of older NICs, and of NVIDIA's.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "dpdk, librte-net-ice${abi}, librte-net-iavf${abi}, \
librte-net-bnxt${abi}, librte-net-ena${abi}, gcc, libc6-dev, pkg-config")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "librte-meta-net")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The Linewarp project" CACHE STRING "The package's maintainer")
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "distributed discrete-event simulator over DPDK")
set(CPACK_PACKAGE_DESCRIPTION "Runs a model on one core or on a rack of servers, with the same result.
Holds the linewarp command, the headers for plug-in models, the library for HLA
federates, and examples.")
include(CPack)
