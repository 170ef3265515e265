# What is done when the package is loaded and unloaded.

.onLoad <- function(libname, pkgname) {
  options(marginaleffects_model_classes = union(getOption("marginaleffects_model_classes"), "gpuglmm"))
}

.onUnload <- function(libpath) {
  stop_tool(session$tool)
}
