# Links gRPC, Protocol Buffers and Abseil statically, where their archives are installed. Loading them as some 50 shared
# libraries, in the client and again in its private server, is half of what a small solve takes. OpenSSL stays shared.
option(LEEWAY_STATIC_RPC "Link gRPC, Protocol Buffers and Abseil statically, for a quicker start" ON)

function(leeway_link_rpc_statically)
  get_directory_property(targets IMPORTED_TARGETS)
  list(FILTER targets INCLUDE REGEX "^(gRPC|protobuf|absl)::")
  set(found)
  foreach(target ${targets})
    get_target_property(type ${target} TYPE)
    if(type MATCHES "^(SHARED|UNKNOWN)_LIBRARY$")
      get_target_property(location ${target} LOCATION)
      string(REGEX REPLACE "\\.so[.0-9]*$" ".a" archive_${target} ${location})
      if(NOT EXISTS ${archive_${target}})
        return()  # All or none: a mixture would hold two copies of Abseil.
      endif()
      list(APPEND found ${target})
    endif()
  endforeach()
  foreach(target ${found})
    get_target_property(configurations ${target} IMPORTED_CONFIGURATIONS)
    set_property(TARGET ${target} PROPERTY IMPORTED_LOCATION ${archive_${target}})
    foreach(configuration ${configurations})
      set_property(TARGET ${target} PROPERTY IMPORTED_LOCATION_${configuration} ${archive_${target}})
    endforeach()
  endforeach()
endfunction()

# ThreadSanitizer tells the uninstrumented libraries from our code by their being shared.
if(LEEWAY_STATIC_RPC AND NOT LEEWAY_SANITIZER AND NOT CMAKE_CXX_FLAGS MATCHES "-fsanitize")
  leeway_link_rpc_statically()
endif()
