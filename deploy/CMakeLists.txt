if(BUILD_TESTING)
  add_subdirectory(lab)
endif()

# What `cmake --install` puts beside the command.
set(BACOS_SYSTEMD_DIR lib/systemd/system CACHE STRING "Where systemd units are installed")
set(BACOS_PYTHON_DIR lib/python3/dist-packages CACHE STRING "Where the proxy plug-in is installed")

# The command prints its own man page and completion script.
function(bacos_install_output subcommand name destination)
  set(file ${CMAKE_CURRENT_BINARY_DIR}/${name})
  install(CODE "execute_process(COMMAND \"$<TARGET_FILE:bacos>\" ${subcommand}
                                OUTPUT_FILE \"${file}\" COMMAND_ERROR_IS_FATAL ANY)")
  install(FILES ${file} DESTINATION ${destination})
endfunction()
bacos_install_output(manual bacos.1 ${CMAKE_INSTALL_MANDIR}/man1)
bacos_install_output(completion bacos ${CMAKE_INSTALL_DATADIR}/bash-completion/completions)

install(DIRECTORY systemd/ DESTINATION ${BACOS_SYSTEMD_DIR} FILES_MATCHING PATTERN *.service)
install(FILES systemd/bacos-agent-mover.conf DESTINATION ${CMAKE_INSTALL_DATADIR}/bacos)
install(FILES swift/bacos_swift.py DESTINATION ${BACOS_PYTHON_DIR})
install(DIRECTORY swift/bacos_routing DESTINATION ${BACOS_PYTHON_DIR} PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ansible monitoring DESTINATION ${CMAKE_INSTALL_DATADIR}/bacos)
install(DIRECTORY ../config/ DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples)
install(DIRECTORY ../docs/ DESTINATION ${CMAKE_INSTALL_DOCDIR}/manual)
