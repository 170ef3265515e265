# What emmeans needs of a fit. These methods are registered when it is loaded. It passes them all of its user's arguments, its own too.

# The data are the fit's own variables, and not what the call's data frame holds now.
recover_data.gpuglmm <- function(object, data = NULL, component = "cond", params = NULL, ...) {
  part <- component_of(object, component)$part
  terms <- delete.response(part$terms)
  fitted <- fitted_variables(object)
  own <- structure(fitted[intersect(all.vars(terms), names(fitted))], class = "data.frame", row.names = seq_len(nrow(object$frame)))
  offsets <- list("(offset)" = if (length(part$offsets) > 0) Reduce(`+`, object$frame[part$offsets]))
  call <- getCall(object)
  call$formula <- formula(object)
  constants <- union(params, setdiff(emmeans::.all.vars(terms), names(own)))
  rows <- emmeans::recover_data(call, terms, NULL, data = data %||% droplevels(own), params = constants, frame = offsets, ...)
  if (is.null(data) && nrow(rows) == nrow(own)) rows[["(weights)"]] <- model.weights(object$frame)
  rows
}

emm_basis.gpuglmm <- function(object, trms, xlev, grid, component = "cond", mode = NULL, lmer.df = NULL, vcov. = NULL, ...) {
  do.call(refuse_others, list(...)[intersect(...names(), c("lin.pred", "rescale", "re.form", "ddf", "submodel"))])
  own <- component_of(object, component)
  frame <- new_frame(object, grid, names(named_variables(delete.response(own$part$terms))))
  rows <- part_matrix(own$part, frame)[, own$columns, drop = FALSE]
  estimates <- fixef(object, add.dropped = TRUE, component = component)
  unestimable <- matrix(NA)
  if (anyNA(estimates)) unestimable <- estimability::nonest.basis(part_matrix(own$part, object$frame))[own$columns, , drop = FALSE]
  if (!is_ordinal(object) && !is.null(mode)) object <- with_tests(object, mode)
  if (!is.null(lmer.df)) object <- with_tests(object, lmer.df)
  basis <- list(
    X = rows, bhat = estimates, nbasis = unestimable, dffun = function(k, dfargs) dfargs$of(k),
    dfargs = list(of = function(k) if (has_t_tests(object)) degrees_of_freedom(object, k) else Inf)
  )
  if (is_ordinal(object)) {
    return(with_thresholds(basis, object, one_of(mode %||% "latent", c("latent", "linear.predictor"), "mode"), vcov.))
  }
  described <- if (nzchar(own$prefix)) list(family = if (own$link == "logit") "binomial" else "", link = own$link) else family(object)
  c(basis, list(V = chosen_covariance(object, component, vcov.), misc = emmeans::.std.link.labels(described, list())))
}

# As for polr(), the latent mean is measured from the average threshold, and the linear predictor is each threshold less that of the row.
with_thresholds <- function(basis, fit, mode, vcov.) {
  if (!is.null(vcov.)) fail("`vcov.` can't be used with an ordinal fit.")
  thresholds <- estimates_of(coefficient_tables(fit)$thresholds)
  count <- length(thresholds)
  rows <- basis$X
  if (mode == "latent") {
    basis$X <- cbind(rows, matrix(-1 / count, nrow(rows), count))
    basis$misc <- list()
  } else {
    basis$X <- cbind(kronecker(rep(-1, count), rows), kronecker(diag(count), rep(1, nrow(rows))))
    basis$misc <- list(ylevs = list(cut = names(thresholds)), tran = fit$details$link, inv.lbl = "cumprob", offset.mult = -1)
  }

  # A column that is aliased with the intercept is aliased with the thresholds, which take its place.
  if (anyNA(basis$bhat)) {
    free <- estimability::nonest.basis(part_matrix(fit$design$fixed, fit$frame))
    basis$nbasis <- qr.Q(qr(rbind(free[-1, , drop = FALSE], -free[rep(1, count), , drop = FALSE])))
  }
  basis$bhat <- c(basis$bhat, thresholds)
  estimated <- names(na.omit(basis$bhat))
  c(basis, list(V = vcov(fit, full = TRUE)[estimated, estimated]))
}
