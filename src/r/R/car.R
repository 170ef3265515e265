# What car needs of a fit. These methods are registered when it is loaded.

# car's default methods take coef() to be the fixed effects, so they are given this view of one component. As in lm(), an aliased
# coefficient is there, and NA.
fixed_view <- function(fit, component, vcov., singular.ok = TRUE) {
  coefficients <- fixef(fit, add.dropped = TRUE, component = component)
  if (!singular.ok && anyNA(coefficients)) fail("The model has aliased coefficients, which `singular.ok = FALSE` does not allow.")
  part <- component_of(fit, component)$part
  structure(class = "gpuglmm_fixed", list(
    terms = part$terms, formula = formula(part$terms), coefficients = coefficients, vcov = chosen_covariance(fit, component, vcov.),
    first_row = part_matrix(part, fit$frame[1, , drop = FALSE])
  ))
}

# To find the terms' columns car expects an intercept, for which an ordinal model gets a stand-in that is independent of the rest.
view_of_terms <- function(fit, ...) {
  view <- fixed_view(fit, ...)
  if (is_ordinal(fit)) {
    view$coefficients <- c("(Intercept)" = 0, view$coefficients)
    view$vcov <- rbind("(Intercept)" = 0, cbind("(Intercept)" = 0, view$vcov))
    view$vcov[1, 1] <- 1
  }
  view
}

vcov.gpuglmm_fixed <- function(object, ...) {
  object$vcov
}

model.matrix.gpuglmm_fixed <- function(object, ...) {
  object$first_row
}

Anova.gpuglmm <- function(mod, type = "II", test.statistic = "Chisq", component = "cond", vcov. = NULL, singular.ok = TRUE, ...) {
  refuse_others(...)
  one_of(test.statistic, "Chisq")
  view <- view_of_terms(mod, component, vcov., singular.ok)
  table <- car::Anova(view, type = one_of(type, c("II", "III", "2", "3")), test.statistic = "Chisq", singular.ok = TRUE)
  kept <- rownames(table) != "Residuals" & (rownames(table) != "(Intercept)" | !is_ordinal(mod))
  heading <- sub("tests)", "Wald chisquare tests)", attr(table, "heading"), fixed = TRUE)
  structure(table[kept, c("Chisq", "Df", "Pr(>Chisq)")], heading = heading)
}

linearHypothesis.gpuglmm <- function(model, hypothesis.matrix, rhs = NULL, vcov. = NULL, test = "Chisq", singular.ok = TRUE,
                                     verbose = FALSE, component = "cond", ...) {
  refuse_others(...)
  view <- fixed_view(model, component, vcov., singular.ok)
  car::linearHypothesis(view, hypothesis.matrix, rhs, test = one_of(test, "Chisq"), singular.ok = TRUE, verbose = verbose)
}

deltaMethod.gpuglmm <- function(object, g., vcov. = NULL, parameterNames = NULL, func = g., constants = list(), level = 0.95, rhs = NULL,
                                component = "cond", ..., envir = parent.frame()) {
  refuse_others(...)
  estimates <- fixef(object, component = component)
  names(estimates) <- parameterNames %||% names(estimates)
  covariance <- chosen_covariance(object, component, vcov.)
  car::deltaMethod(estimates, g., covariance, func = func, constants = constants, level = level, rhs = rhs, envir = envir)
}

vif.gpuglmm <- function(mod, component = "cond", ...) {
  refuse_others(...)
  car::vif(view_of_terms(mod, component, NULL))
}
