/* py/ includes this, and the source package lacks extmod/. */
#define MICROPY_PLATFORM_COMPILER "GCC"
