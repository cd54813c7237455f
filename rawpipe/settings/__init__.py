"""Settings seen from outside: the stages that declare them, and the files that hold them."""
