# Printing, in lme4's layout.

summary.gpuglmm <- function(object, correlation = FALSE, ddf = NULL, ...) {
  refuse_others(...)
  if (!is.null(ddf)) object <- with_tests(object, ddf)
  details <- object$details
  criteria <- c(AIC = details$aic, BIC = details$bic, logLik = details$logLik, deviance = -2 * details$logLik)
  structure(class = "summary.gpuglmm", list(
    call = getCall(object), heading = heading(object), family = details$family, link = details$link,
    logLik = logLik(object), AICtab = c(criteria, df.resid = df.residual(object)),
    varcor = VarCorr(object), ngrps = ngrps.gpuglmm(object), sigma = sigma(object), notes = notes(object),
    coefficients = test_matrix(fixed_table(object), has_scale(object)), vcov = vcov(object),
    others = lapply(other_tables(object), test_matrix, FALSE), correlation = correlation
  ))
}

test_matrix <- function(table, has_scale) {
  has_df <- "df" %in% colnames(table)
  titles <- c(
    estimate = "Estimate", se = "Std. Error", df = if (has_df) "df", z = if (has_scale) "t value" else "z value",
    p = if (has_df) "Pr(>|t|)" else "Pr(>|z|)"
  )
  if (all(is.na(table[, "z"])) && nrow(table) > 0) titles <- titles[c("estimate", "se")]
  structure(table[, names(titles), drop = FALSE], dimnames = list(rownames(table), unname(titles)))
}

heading <- function(fit) {
  details <- fit$details
  quadrature <- details$quadrature
  method <- if (any(lengths(details$random$classes) > 0)) {
    " (latent classes, which are in details$random$classes)"
  } else if (length(quadrature$points) == 0) {
    ""
  } else if (all(quadrature$points == 1)) {
    " (Laplace approximation)"
  } else {
    sprintf(" (%s quadrature, %s points)", quadrature$kind, paste(quadrature$points, collapse = " x "))
  }
  criterion <- if (details$reml) "REML" else if (is.null(details$logPosterior)) "maximum likelihood" else "the posterior mode"
  shown <- Filter(is.language, as.list(fit$call)[c("data", "weights", "offset", "subset")])
  c(
    paste0(if (is_linear(fit)) "Linear" else "Generalized linear", " mixed model fit by ", criterion, method, " ['gpuglmm']"),
    if (!is_linear(fit)) sprintf(" Family: %s  ( %s )", details$family, details$link),
    paste("Formula:", deparse1(formula(fit))),
    sprintf("%7s: %s", tools::toTitleCase(as.character(names(shown))), vapply(shown, deparse1, ""))
  )
}

notes <- function(fit) {
  details <- fit$details
  aliased <- names(which(is.na(fixef(fit, add.dropped = TRUE))))
  others <- details$warnings$message[details$warnings$code != "aliased"]
  c(
    if (!has_scale(fit)) sprintf("Dispersion parameter of the %s family: %.4g", details$family, as.double(details$dispersion)),
    if (details$robust) "The standard errors are cluster-robust.",
    if (length(aliased) > 0) paste("Dropped as linear combinations of earlier columns:", toString(aliased)),
    if (length(others) > 0) paste("Warning:", others)
  )
}

print.gpuglmm <- function(x, digits = max(3, getOption("digits") - 3), correlation = FALSE, ranef.comp = "Std.Dev.", ...) {
  refuse_others(...)
  summary <- summary(x)
  print_opening(summary, digits, ranef.comp)
  tables <- c(list("Fixed effects" = fixed_table(x)), other_tables(x))
  for (title in names(Filter(length, tables))) {
    cat(title, ":\n", sep = "")
    print(estimates_of(tables[[title]]), digits = digits)
  }
  if (correlation) print_correlations(summary$vcov)
  writeLines(strwrap(summary$notes, exdent = 2))
  invisible(x)
}

print.summary.gpuglmm <- function(x, digits = max(3, getOption("digits") - 3), signif.stars = getOption("show.signif.stars"),
                                  correlation = isTRUE(x$correlation), ranef.comp = c("Variance", "Std.Dev."), ...) {
  refuse_others(...)
  print_opening(x, digits, ranef.comp)
  tables <- Filter(length, c(list("Fixed effects" = x$coefficients), x$others))
  for (title in names(tables)) {
    cat("\n", title, ":\n", sep = "")
    tested <- ncol(tables[[title]]) > 2
    printCoefmat(tables[[title]], digits, signif.stars, cs.ind = 1:2, tst.ind = if (tested) ncol(tables[[title]]) - 1, has.Pvalue = tested)
  }
  if (correlation) print_correlations(x$vcov)
  if (length(x$notes) > 0) writeLines(c("", strwrap(x$notes, exdent = 2)))
  invisible(x)
}

print_correlations <- function(covariance) {
  cat("\nCorrelation of fixed effects:\n")
  print(round(cov2cor(covariance), 3))
}

print_opening <- function(summary, digits, components) {
  writeLines(c(summary$heading, ""))
  print(noquote(setNames(sprintf(c(rep("%.1f", 4), "%.0f"), summary$AICtab), names(summary$AICtab))))
  cat("\nRandom effects:\n")
  print(summary$varcor, digits = digits, comp = components)
  groups <- if (length(summary$ngrps) > 0) paste0(", groups:  ", paste0(names(summary$ngrps), ", ", summary$ngrps, collapse = "; "))
  cat("Number of obs: ", attr(summary$logLik, "nobs"), groups, "\n", sep = "")
}

print.VarCorr.gpuglmm <- function(x, digits = max(3, getOption("digits") - 2), comp = "Std.Dev.", ...) {
  refuse_others(...)
  comp <- some_of(comp, c("Variance", "Std.Dev."))
  sds <- c(lapply(x, attr, "stddev"), if (attr(x, "useSc")) list(Residual = setNames(attr(x, "sc"), "")))
  if (length(sds) == 0) {
    cat("None\n")
    return(invisible(x))
  }
  all <- unlist(unname(sds))
  first <- cumsum(lengths(sds)) - lengths(sds) + 1
  figures <- cbind(Variance = format(all^2, digits = digits), Std.Dev. = format(all, digits = digits))[, comp, drop = FALSE]
  correlations <- matrix("", length(all), max(lengths(sds)) - 1)
  for (block in seq_along(x)) {
    own <- attr(x[[block]], "correlation")
    pairs <- which(lower.tri(own), arr.ind = TRUE)
    correlations[cbind(first[block] - 1 + pairs[, "row"], pairs[, "col"])] <- sprintf("%5.2f", own[pairs])
  }
  colnames(correlations) <- c("Corr", character(ncol(correlations)))[seq_len(ncol(correlations))]
  table <- cbind(Groups = replace(character(length(all)), first, names(sds)), Name = names(all), figures, correlations)
  rownames(table) <- character(nrow(table))
  print(table, quote = FALSE)
  invisible(x)
}

print.ranef.gpuglmm <- function(x, ...) {
  print(lapply(x, `attr<-`, "postVar", NULL), ...)
  invisible(x)
}
