find_path(ASIO_INCLUDE_DIR boost/asio.hpp REQUIRED)
find_package(OpenSSL 3 REQUIRED)
pkg_check_modules(CURL REQUIRED libcurl)

interpol_add_layer(interpol_net)
target_include_directories(interpol_net PUBLIC ${PROJECT_SOURCE_DIR})
target_include_directories(interpol_net SYSTEM PUBLIC ${ASIO_INCLUDE_DIR} ${CURL_INCLUDE_DIRS})
target_link_libraries(interpol_net PUBLIC interpol_core PRIVATE OpenSSL::SSL)
target_precompile_headers(interpol_net PRIVATE ${common_headers} sockets.h)
