# Gives the package its own copy of the tool while it is being installed, if the tool's source and the .NET SDK are at hand.
# The package installs without one too, and says what to do when it is used.
source("R/install.R")
source("R/conditions.R")

from <- if (is_checkout("../..")) "../.." else origin(read.dcf("DESCRIPTION")[1, ])
if (!nzchar(Sys.getenv("GPUGLMM")) && !is.null(from) && has_sdk()) {
  try(build_tool(from, file.path(Sys.getenv("R_PACKAGE_DIR"), "tool")))
}
