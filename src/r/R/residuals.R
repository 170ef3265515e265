# Fitted values and residuals.

fitted.gpuglmm <- function(object, ...) {
  refuse_others(...)
  predict(object, type = "response")
}

residuals.gpuglmm <- function(object, type = NULL, scaled = FALSE, ...) {
  refuse_others(...)
  types <- c(if (has_deviance_residuals(object)) "deviance", "response", if (!is_ordinal(object)) c("pearson", "working"))
  type <- one_of(type %||% if (is_linear(object)) "response" else types[1], types, "type")
  if (scaled && is.na(sigma(object)) && type %in% c("response", "working")) {
    fail("`scaled` needs a single sigma, which a dispersion formula does not leave. Pearson residuals are scaled by each row's own.")
  }
  table <- without_warnings("new-groups", table_of_rows("predict", object, fit_columns(object), list(residuals = TRUE), NULL))

  # The tool divides by sigma and leaves out frequency weights, where lme4 does neither. The tool's are already weighted by trials.
  # A row without trials has no proportion, and adds nothing to the deviance or to Pearson's statistic.
  frequencies <- (if (!weights_are_trials(object)) model.weights(object$frame)) %||% 1
  values <- switch(type,
    response = table$residual,
    working = table$residual / family(object)$mu.eta(whole_prediction(object, NULL, "conditional", "link", TRUE)$fit),
    replace(table[[type]], is.na(table$residual), 0) * sigma_or_one(object) * sqrt(frequencies)
  )
  restore_rows(if (scaled) values / sigma_or_one(object) else values, object)
}
