add_part(runtime config sim dataplane Threads::Threads)

add_subdirectory(federate)
