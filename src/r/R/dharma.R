# What DHARMa needs of a fit beyond its default methods. These are registered when it is loaded.

getFixedEffects.gpuglmm <- function(object, ...) {
  fixef(object, ...)
}

getRefit.gpuglmm <- function(object, newresp, ...) {
  refit.gpuglmm(object, newresp, ...)
}
