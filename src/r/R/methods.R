# The fixed effects, the likelihood and the model's description, as lme4 gives them.

# A table of the tool's coefficients, under R's names for them.
coefficient_table <- function(rows, names) {
  if (NROW(rows) != length(names)) fail("The tool gave ", NROW(rows), " coefficients where R has ", length(names), ".")
  figures <- setdiff(union(c("estimate", "se", "lower", "upper", "z", "p"), names(rows)), "name")
  values <- lapply(figures, function(figure) as.double(rows[[figure]] %||% rep(NA, length(names))))
  matrix(unlist(values), length(names), length(figures), dimnames = list(names, figures))
}

# Thresholds take the place of an ordinal model's intercept.
fixed_names <- function(fit) {
  part <- fit$design$fixed
  as.character(part$names[part$assign > 0 | fit$family$name != "ordinal"])
}

fixed_table <- function(fit, add.dropped = FALSE) {
  table <- coefficient_table(fit$details$fixed, fixed_names(fit))
  table[add.dropped | !is.na(table[, "estimate"]), , drop = FALSE]
}

# The tables of the thresholds and of further predictors, under their titles.
other_tables <- function(fit) {
  details <- fit$details
  further <- fit$design$further
  zero <- further$zero_inflation %||% further$hurdle
  Filter(Negate(is.null), list(
    "Thresholds" = if (NROW(details$thresholds) > 0) coefficient_table(details$thresholds, details$thresholds$name),
    "Zero probability (logit)" = if (NROW(details$zero) > 0) coefficient_table(details$zero, zero$names),
    "Dispersion (log)" = if (NROW(details$logDispersion) > 0) coefficient_table(details$logDispersion, further$dispersion_formula$names)
  ))
}

estimates_of <- function(table) {
  setNames(table[, "estimate"], rownames(table))
}

fixef.gpuglmm <- function(object, add.dropped = FALSE, ...) {
  estimates_of(fixed_table(object, add.dropped))
}

vcov.gpuglmm <- function(object, full = FALSE, ...) {
  all <- object$details$vcov
  fixed <- match(object$details$fixed$name[!is.na(fixef(object, add.dropped = TRUE))], all$names)
  kept <- if (full) c(fixed, which(!all$names %in% object$details$fixed$name)) else fixed
  names <- replace(all$names, fixed, names(fixef(object)))[kept]
  matrix(as.double(all$matrix[kept, kept]), length(kept), dimnames = list(names, names))
}

logLik.gpuglmm <- function(object, REML = NULL, ...) {
  if (!is.null(REML) && is_linear(object) && REML != object$details$reml) object <- refit_with(object, reml = REML)
  structure(object$details$logLik, nobs = nobs(object), nall = nobs(object), df = object$details$parameters, class = "logLik")
}

nobs.gpuglmm <- function(object, ...) {
  object$details$nobs
}

df.residual.gpuglmm <- function(object, ...) {
  nobs(object) - object$details$parameters
}

deviance.gpuglmm <- function(object, ...) {
  if (is_linear(object) || object$family$name == "ordinal") -2 * object$details$logLik else sum(residuals(object)^2, na.rm = TRUE)
}

extractAIC.gpuglmm <- function(fit, scale = 0, k = 2, ...) {
  c(fit$details$parameters, AIC(logLik(fit, REML = FALSE), k = k))
}

formula.gpuglmm <- function(x, fixed.only = FALSE, random.only = FALSE, ...) {
  if (fixed.only) {
    return(fixed_formula(x$formula))
  }
  if (random.only) with_right_side(x$formula, sum_of(lapply(find_bars(x$formula[[3]]), function(bar) call("(", bar)))) else x$formula
}

terms.gpuglmm <- function(x, fixed.only = TRUE, ...) {
  if (fixed.only) x$design$fixed$terms else attr(x$frame, "terms")
}

model.frame.gpuglmm <- function(formula, fixed.only = FALSE, ...) {
  if (fixed.only) structure(formula$frame[variable_names(variables_of(terms(formula)))], terms = terms(formula)) else formula$frame
}

model.matrix.gpuglmm <- function(object, ...) {
  all <- part_matrix(object$design$fixed, object$frame)
  kept <- estimated_columns(object)
  structure(all[, kept, drop = FALSE], assign = attr(all, "assign")[kept], contrasts = attr(all, "contrasts"))
}

# Which of the model matrix's columns have an estimate.
estimated_columns <- function(fit) {
  estimated <- !is.na(fixef(fit, add.dropped = TRUE))
  unname(c(if (fit$family$name == "ordinal") FALSE, estimated))
}

weights.gpuglmm <- function(object, ...) {
  response <- object$frame[[1]]
  unname((model.weights(object$frame) %||% 1) * if (NCOL(response) == 2) rowSums(response) else rep(1, nrow(object$frame)))
}
