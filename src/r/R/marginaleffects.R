# What marginaleffects needs of a fit. These methods are registered when it is loaded.
#
# It finds standard errors by moving each fixed effect in turn. As for lme4's fits, the units' effects are then held where they are.

get_coef.gpuglmm <- function(model, ...) {
  fixef(model)
}

# The saved model, from which the tool predicts, keeps the fitted ones.
set_coef.gpuglmm <- function(model, coefs, ...) {
  model$fitted_coefficients <- model$fitted_coefficients %||% fixef(model)
  model$details$fixed$estimate[!is.na(model$details$fixed$estimate)] <- coefs
  model
}

get_predict.gpuglmm <- function(model, newdata = getData.gpuglmm(model), type = "response", re.form = NULL, allow.new.levels = FALSE, ...) {
  if (is_ordinal(model) || !is.null(zero_part(model))) {
    fail("marginaleffects can't take an ordinal fit, or one with a model for zeros. Use marginal_effects().")
  }
  newdata <- as.data.frame(newdata)
  part <- model$design$fixed
  columns <- part_matrix(part, new_frame(model, newdata, part_variables(part)))[, estimated_columns(model), drop = FALSE]
  moves <- fixef(model) - (model$fitted_coefficients %||% fixef(model))
  linear <- predict(model, newdata, re.form, allow.new.levels = allow.new.levels) + drop(columns %*% moves)
  estimate <- if (one_of(type %||% "response", c("response", "link"), "type") == "link") linear else family(model)$linkinv(linear)
  data.frame(rowid = newdata[["rowid"]] %||% seq_len(nrow(newdata)), estimate = unname(estimate))
}
