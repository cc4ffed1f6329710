/* The plugin "hsc". */
#include "elements/elements.h"

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, hsc, "Compression of spectral cubes",
                  gst_hsc_register_elements, VERSION, "LGPL", PACKAGE, PACKAGE)
