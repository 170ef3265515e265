# lme4's own generics. These methods are registered when it is loaded.

isLMM.gpuglmm <- function(x, ...) {
  refuse_others(...)
  is_linear(x)
}

isGLMM.gpuglmm <- function(x, ...) {
  !isLMM.gpuglmm(x, ...)
}

isNLMM.gpuglmm <- function(x, ...) {
  refuse_others(...)
  FALSE
}

# The model's variables in the rows that were fitted.
getData.gpuglmm <- function(object) {
  structure(fitted_variables(object), class = "data.frame", row.names = attr(object$frame, "row.names"))
}

isREML.gpuglmm <- function(x, ...) {
  refuse_others(...)
  x$details$reml
}

refitML.gpuglmm <- function(x, ...) {
  refuse_others(...)
  if (!x$details$reml) {
    return(x)
  }
  x$call <- x$call[!names(x$call) %in% c("REML", "reml")]
  refit_with(x, reml = FALSE)
}

# The new response is for the rows that were fitted, or for those and the incomplete ones. It may be one column of simulate().
refit.gpuglmm <- function(object, newresp = NULL, control = NULL, ...) {
  refuse_others(...)
  object$options <- with_control(object$options, control)
  if (is.data.frame(newresp) && length(newresp) != 1) fail("`newresp` must be one response, but has ", length(newresp), ".")
  old <- object$frame[[1]]
  new <- if (is.data.frame(newresp)) newresp[[1]] else newresp %||% old
  dropped <- na.action(object)
  if (length(dropped) > 0 && NROW(new) == NROW(old) + length(dropped)) new <- take_rows(new, -dropped)
  if (NROW(new) != NROW(old) || NCOL(new) != NCOL(old) || anyNA(new)) {
    fail("`newresp` must have the shape of the fit's response, with a value in each of its ", NROW(old), " rows.")
  }
  object$frame[[1]] <- if (is.character(new)) as_fitted(new, old, "newresp") else new
  refit_with(object)
}

isSingular.gpuglmm <- function(x, tol = 1e-4, ...) {
  refuse_others(...)
  any(getME.gpuglmm(x, "theta")[getME.gpuglmm(x, "lower") == 0] < tol)
}

# Before lme4 2.0, isSingular() is no generic, and works from "theta" and "lower".
getME.gpuglmm <- function(object, name, ...) {
  refuse_others(...)
  variances <- variance_table(object)
  variances <- variances[!is.na(variances$var1), ]
  parts <- list(
    theta = function() relative_factors(object, variances), lower = function() replace(0 * parts$theta(), !is.na(variances$var2), -Inf),
    beta = function() unname(fixef(object)), fixef = function() fixef(object), sigma = function() sigma(object),
    X = function() model.matrix(object), Z = function() random_matrix(object), Zt = function() Matrix::t(random_matrix(object)),
    mu = function() unname(whole_prediction(object, NULL, "conditional", "response", TRUE)$fit),
    N = function() nrow(object$frame), n = function() nrow(object$frame), p = function() length(fixef(object)),
    q = function() nrow(parts$b()), b = function() stacked_effects(object), cnms = function() lapply(block_figures(object), rownames),
    Lambda = function() relative_factor_matrix(object), Lambdat = function() Matrix::t(parts$Lambda()),
    L = function() Matrix::Cholesky(Matrix::crossprod(scaled_random_matrix(object, "L")), LDL = FALSE, Imult = 1)
  )
  if (identical(name, "ALL")) name <- setdiff(names(parts), if (!has_constant_variance(object) || any(weights(object) != 1)) "L")
  for (other in setdiff(name, names(parts))) fail("For these fits, `name` can be ", toString(names(parts)), ", but not ", other, ".")
  if (length(name) == 1) parts[[name]]() else lapply(parts[name], function(part) part())
}

# The lower triangles of the blocks' Cholesky factors, in units of sigma.
relative_factors <- function(fit, variances) {
  triangles <- lapply(VarCorr(fit), function(block) cholesky_factor(block)[lower.tri(block, diag = TRUE)])
  effects <- ifelse(is.na(variances$var2), variances$var1, paste(variances$var2, variances$var1, sep = "."))
  setNames(as.double(unlist(triangles)) / sigma_or_one(fit), paste(variances$group, effects, sep = "."))
}

# chol() refuses a singular matrix, for which this leaves a column of zeros.
cholesky_factor <- function(covariance) {
  factor <- matrix(0, nrow(covariance), ncol(covariance))
  for (j in seq_len(ncol(factor))) {
    left <- covariance[, j] - factor %*% factor[j, ]
    if (left[j] > 0) factor[j:nrow(factor), j] <- left[j:nrow(factor)] / sqrt(left[j])
  }
  factor
}

rePCA.gpuglmm <- function(x) {
  blocks <- VarCorr(x)
  of_grouping <- function(own) {
    axes <- svd(as.matrix(Matrix::bdiag(lapply(own, cholesky_factor))) / sigma_or_one(x), nv = 0)
    structure(list(sdev = axes$d, rotation = axes$u, center = FALSE, scale = FALSE), class = "prcomp")
  }
  groups <- names(block_figures(x))
  structure(lapply(split(unclass(blocks), factor(groups, unique(groups))), of_grouping), class = "prcomplist")
}
