bacos_layer(cli bacos_api CLI11::CLI11)

add_executable(bacos main.cpp)
# Commands register themselves, so nothing refers to their object files.
target_link_libraries(bacos PRIVATE "$<LINK_LIBRARY:WHOLE_ARCHIVE,bacos_cli>")
install(TARGETS bacos)
