# What multcomp's glht() needs of a fit. This method is registered when multcomp is loaded.

# As for lme4's fits, the tests are asymptotic unless `df` is given.
modelparm.gpuglmm <- function(model, coef. = fixef, vcov. = NULL, df = NULL, ...) {
  refuse_others(...)
  if (is_ordinal(model)) fail("glht() can't take an ordinal fit. Compare its levels with emmeans.")
  estimates <- if (is.function(coef.)) coef.(model) else coef.
  parameters <- list(coef = estimates, vcov = chosen_covariance(model, "cond", vcov.), df = df %||% 0, estimable = !is.na(estimates))
  structure(parameters, class = "modelparm")
}
