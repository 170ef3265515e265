# The fixed effects, the likelihood and the model's description, as lme4 gives them.

fixef.gpuglmm <- function(object, add.dropped = FALSE, component = "cond", ...) {
  refuse_others(...)
  estimates_of(fixed_table(object, component, add.dropped))
}

vcov.gpuglmm <- function(object, full = FALSE, complete = FALSE, component = "cond", ...) {
  refuse_others(...)
  all <- object$details$vcov
  own <- component_of(object, component)
  estimates <- fixef(object, add.dropped = TRUE, component = component)
  positions <- match(sprintf("%s%s", own$prefix, own$rows$name), all$names)
  shown <- complete | !is.na(estimates)
  others <- if (full) setdiff(seq_along(all$names), positions)
  kept <- c(replace(positions, is.na(estimates), NA)[shown], others)
  names <- c(names(estimates)[shown], all$names[others])
  matrix(as.double(all$matrix[kept, kept]), length(kept), dimnames = list(names, names))
}

logLik.gpuglmm <- function(object, REML = NULL, ...) {
  refuse_others(...)
  if (!is.null(REML) && REML != object$details$reml) object <- refit_with(object, reml = REML)
  structure(object$details$logLik, nobs = nobs(object), nall = nobs(object), df = object$details$parameters, class = "logLik")
}

nobs.gpuglmm <- function(object, use.fallback = FALSE, ...) {
  refuse_others(...)
  object$details$nobs
}

df.residual.gpuglmm <- function(object, ...) {
  nobs(object, ...) - object$details$parameters
}

deviance.gpuglmm <- function(object, REML = NULL, ...) {
  refuse_others(...)
  if (!is.null(REML) && REML != object$details$reml) {
    fail("deviance() gives the criterion that was fitted, which `REML` can't change. Use -2 * logLik(fit, REML = ", REML, ").")
  }
  if (is_linear(object) || !has_deviance_residuals(object)) {
    return(-2 * object$details$logLik)
  }
  sum(residuals(object, "deviance")^2, na.rm = TRUE)
}

# R's as.formula() offers `env` for a formula that has no environment, and this one has its own.
formula.gpuglmm <- function(x, fixed.only = FALSE, random.only = FALSE, component = "cond", env = NULL, ...) {
  refuse_others(...)
  refuse_both_only(fixed.only, random.only)
  own <- component_of(x, component)
  whole <- if (nzchar(own$prefix)) formula(own$part$terms) else whole_formula(x)
  bars <- lapply(find_bars(whole[[length(whole)]]), function(bar) call("(", bar))
  if (fixed.only) fixed_formula(whole) else if (random.only) with_right_side(whole, sum_of(bars) %||% 1) else whole
}

# step() overwrites a fit's formula with its fixed terms, so the random ones are then taken from the design.
whole_formula <- function(fit) {
  if (!inherits(fit$formula, "terms")) {
    return(fit$formula)
  }
  bars <- lapply(fit$design$random, function(part) call("(", call(part$bar, part$terms[[2]], str2lang(part$group))))
  fixed <- formula(fit$design$fixed$terms)
  with_right_side(fixed, sum_of(c(fixed[[3]], bars)))
}

refuse_both_only <- function(fixed.only, random.only) {
  if (fixed.only && random.only) fail("Choose `fixed.only` or `random.only`, not both.")
}

terms.gpuglmm <- function(x, fixed.only = !random.only, random.only = FALSE, component = "cond", ...) {
  refuse_others(...)
  refuse_both_only(fixed.only, random.only)
  if (fixed.only) {
    return(component_of(x, component)$part$terms)
  }
  one_of(component, "cond")
  if (!random.only) {
    return(attr(x$frame, "terms"))
  }
  variables <- unlist(lapply(x$design$random, function(part) c(variables_of(part$terms), variables_of(part$grouping))))
  terms_in_frame(with_right_side(formula(x), sum_of(c(1, variables))), x$frame)
}

model.frame.gpuglmm <- function(formula, fixed.only = FALSE, ...) {
  refuse_others(...)
  if (fixed.only) structure(formula$frame[names(named_variables(terms(formula)))], terms = terms(formula)) else formula$frame
}

model.matrix.gpuglmm <- function(object, type = "fixed", component = "cond", ...) {
  refuse_others(...)
  one_of(type, "fixed")
  all <- part_matrix(component_of(object, component)$part, object$frame)
  kept <- estimated_columns(object, component)
  structure(all[, kept, drop = FALSE], assign = attr(all, "assign")[kept], contrasts = attr(all, "contrasts"))
}

weights.gpuglmm <- function(object, type = "prior", ...) {
  refuse_others(...)
  one_of(type, "prior")
  response <- object$frame[[1]]
  unname((model.weights(object$frame) %||% 1) * if (NCOL(response) == 2) rowSums(response) else rep(1, nrow(object$frame)))
}

na.action.gpuglmm <- function(object, ...) {
  refuse_others(...)
  attr(object$frame, "na.action")
}
