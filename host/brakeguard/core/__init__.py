"""The C core on the host, through cffi."""
