/* py/ includes this, and the source package lacks extmod/. The port has no file system. */
