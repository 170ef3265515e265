# The package's errors have the class gpuglmm_error. Its warnings have the class gpuglmm_warning, and the tool's code for them.

fail <- function(...) {
  stop(errorCondition(paste0(...), class = "gpuglmm_error"))
}

warn <- function(code, ...) {
  warning(warningCondition(paste0(...), code = code, class = "gpuglmm_warning"))
}

without_warnings <- function(codes, expression) {
  withCallingHandlers(expression, gpuglmm_warning = function(w) if (w$code %in% codes) invokeRestart("muffleWarning"))
}

`%||%` <- function(value, otherwise) {
  if (is.null(value)) otherwise else value
}
