# The crate. Its library goes beside the program, which loads it only for "rules": "evm".
set(INTERPOL_CARGO_TARGET ${PROJECT_BINARY_DIR}/evm CACHE PATH "Where Cargo builds")
set(library ${PROJECT_BINARY_DIR}/libinterpol_evm.so)
file(GLOB sources CONFIGURE_DEPENDS Cargo.* src/*.rs)

add_custom_command(OUTPUT ${library} DEPENDS ${sources} USES_TERMINAL
  COMMAND cargo build --release --locked --target-dir ${INTERPOL_CARGO_TARGET}
  COMMAND ${CMAKE_COMMAND} -E rm -f ${library}
  COMMAND ${CMAKE_COMMAND} -E copy ${INTERPOL_CARGO_TARGET}/release/libinterpol_evm.so ${library}
  WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
add_custom_target(interpol_evm ALL DEPENDS ${library})

install(FILES ${library} DESTINATION lib/interpol)
