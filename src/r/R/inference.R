# Intervals and tests.

interval_methods <- c("profile", "Wald", "boot")

confint.gpuglmm <- function(object, parm, level = 0.95, method = c("profile", "Wald", "boot"), nsim = NULL, oldNames = TRUE,
                            boot.type = "perc", quiet = TRUE, component = NULL, ...) {
  refuse_others(...)
  one_of(boot.type, "perc")

  # A fit that was asked for a bootstrap, t tests or robust standard errors keeps its intervals, which a profile would not respect.
  keeps_its_own <- interval_method(object) == "boot" || has_t_tests(object) || object$details$robust
  method <- if (missing(method) && keeps_its_own) interval_method(object) else one_of(method, interval_methods)
  if (!is.null(nsim) && method != "boot") fail("`nsim` is for method = \"boot\".")
  if (!quiet) message("Computing ", method, " confidence intervals ...")
  interval_table(with_intervals(object, level, method, nsim), if (!missing(parm)) parm, oldNames, component)
}

interval_table <- function(fit, parm, oldNames, component) {
  tables <- coefficient_tables(fit)
  component <- some_of(component %||% names(tables), names(tables), "component")
  variances <- variance_table(fit)
  if (!"cond" %in% component) variances <- variances[0, ]
  bounds <- function(name) {
    own <- tables[[name]][, c("lower", "upper"), drop = FALSE]
    `rownames<-`(own, sprintf("%s%s", components(fit)[[name]]$prefix %||% "", rownames(own)))
  }
  fixed <- do.call(rbind, lapply(intersect(c("thresholds", names(tables)), component), bounds))
  limits <- rbind(cbind(variances$lower, variances$upper), fixed)
  percent <- paste(format(50 * (1 + c(-1, 1) * fit$details$level), trim = TRUE, scientific = FALSE, digits = 3), "%")
  dimnames(limits) <- list(c(variance_names(variances, oldNames), rownames(fixed)), percent)
  if (is.null(parm)) {
    return(limits)
  }
  is_variance <- seq_len(nrow(limits)) <= nrow(variances)
  limits[if (identical(parm, "theta_")) is_variance else if (identical(parm, "beta_")) !is_variance else parm, , drop = FALSE]
}

# The tool finds intervals as it fits, so another kind takes another fit. As in lme4, a profile is never of the REML criterion.
with_intervals <- function(fit, level, method, nsim = NULL) {
  if (!isTRUE(level > 0 && level < 1)) fail("The intervals' level must lie between 0 and 1.")
  if (level == fit$details$level && method == interval_method(fit) && is.null(nsim)) {
    return(fit)
  }
  switch(method,
    profile = refit_with(fit, level = level, profile = TRUE, reml = FALSE),
    Wald = if (interval_method(fit) == "Wald") with_coverage(fit, level) else refit_with(fit, level = level),
    boot = refit_with(fit, level = level, bootstrap = nsim %||% fit$details$replicates %||% 500, seed = new_seed())
  )
}

with_coverage <- function(fit, level) {
  fit$details <- without_warnings(fit$details$warnings$code, run_tool("summary", fit, level = level, vcov = TRUE, json = TRUE))
  fit
}

interval_method <- function(fit) {
  c(wald = "Wald", profile = "profile", bootstrap = "boot")[[fit$details$intervals]]
}

has_t_tests <- function(fit) {
  !is.null(fit$details$fixed$df)
}

# The fit with the tests that an argument such as lmerTest's `ddf` asks for.
with_tests <- function(fit, method, name = deparse(substitute(method))) {
  wants_t <- one_of(method, c(if (is_linear(fit)) "Satterthwaite", "asymptotic", "lme4"), name) == "Satterthwaite"
  if (wants_t == has_t_tests(fit)) fit else refit_with(fit, df = if (wants_t) "satterthwaite")
}

# Satterthwaite's degrees of freedom for a linear combination of the fixed effects that have an estimate.
degrees_of_freedom <- function(fit, weights) {
  if (any(weights != 0)) run_tool("test", fit, hypothesis_text(fit, weights), json = TRUE)$estimates$df else NA
}

hypothesis_text <- function(fit, weights) {
  names <- fit$details$fixed$name[!is.na(fixef(fit, add.dropped = TRUE))]
  paste("0", paste(sprintf("%+.17g * %s", weights, names)[weights != 0], collapse = " "), "= 0")
}

# A seed for the tool from R's generator, so that set.seed() decides what the tool draws.
new_seed <- function() {
  sample.int(.Machine$integer.max, 1)
}

variance_names <- function(variances, oldNames) {
  names <- if (oldNames) {
    sprintf(".sig%02d", seq_len(nrow(variances)))
  } else {
    paste0(ifelse(is.na(variances$var2), "sd_", paste0("cor_", variances$var2, ".")), variances$var1, "|", variances$group)
  }
  replace(names[seq_len(nrow(variances))], is.na(variances$var1), if (oldNames) ".sigma" else "sigma")
}

anova.gpuglmm <- function(object, ..., refit = TRUE, model.names = NULL, test = "Chisq", bootstrap = NULL, type = NULL, ddf = NULL) {
  fits <- list(object, ...)
  do.call(refuse_others, Filter(Negate(is.list), fits))
  one_of(test, c("Chisq", "LRT"))
  if (length(fits) == 1) {
    if (!missing(test) || !is.null(bootstrap)) fail("`test` and `bootstrap` compare fits. To test one fit's terms, use drop1().")
    is_sequential <- is.null(type) && (is.null(ddf) || identical(ddf, "lme4"))
    return(if (is_sequential) sequential_tests(object) else term_tests(object, type %||% 3, ddf))
  }
  if (!is.null(c(type, ddf))) fail("`type` and `ddf` are for the terms of one fit, and not for comparing fits.")
  compare_fits(fits, as.list(substitute(list(object, ...)))[-1], refit, model.names, bootstrap)
}

# `written` are the fits as they stand in the call.
compare_fits <- function(fits, written, refit, model.names, bootstrap) {
  if (!all(vapply(fits, inherits, TRUE, "gpuglmm"))) {
    fail("anova() compares fits of gpuglmm(), which also fits models without random effects.")
  }
  names <- model.names %||% ifelse(vapply(written, is.name, TRUE), as.character(written), paste0("MODEL", seq_along(fits)))
  if (length(names) != length(fits)) fail("`model.names` must have a name for each fit.")
  restricted <- vapply(fits, function(fit) fit$details$reml, TRUE)
  if (refit && any(restricted)) {
    message("refitting model(s) with ML (instead of REML)")
    fits[restricted] <- lapply(fits[restricted], refitML.gpuglmm)
  }
  likelihood_ratio_tests(setNames(fits, make.unique(names)), bootstrap)
}

likelihood_ratio_tests <- function(fits, bootstrap) {
  # The tool judges nesting by the names of terms, which it is not given for an expanded part.
  expanded <- vapply(fits, function(fit) any(vapply(design_parts(fit), `[[`, TRUE, "expanded")), TRUE)
  arguments <- c("compare", unname(fits), rbind("--name", names(fits)), "--json", if (!is.null(bootstrap)) list("--data", quote(data)))
  options <- if (!is.null(bootstrap)) list(bootstrap = bootstrap, seed = new_seed())
  columns <- if (!is.null(bootstrap)) distinct(unlist(lapply(unname(fits), fit_columns), FALSE))
  models <- parse_json(without_warnings(if (any(expanded)) "not-nested", call_tool(arguments, options, columns))$printed)$models
  table <- data.frame(
    npar = models$parameters, AIC = models$aic, BIC = models$bic, logLik = models$logLik, deviance = -2 * models$logLik,
    Chisq = as.double(models$chisq), Df = as.double(models$df), "Pr(>Chisq)" = as.double(models$p),
    row.names = models$name, check.names = FALSE
  )
  if (!is.null(bootstrap)) table[["Pr(bootstrap)"]] <- as.double(models$pBootstrap)
  heading <- c(
    if (is.language(fits[[1]]$call$data)) paste("Data:", deparse1(fits[[1]]$call$data)), "Models:",
    paste0(models$name, ": ", vapply(fits[models$name], function(fit) deparse1(formula(fit)), "")),
    if (any(models$boundaryParameters > 0)) "The p-value of a variance allows for its boundary at zero, so it is below lme4's."
  )
  structure(table, heading = heading, class = c("anova", "data.frame"))
}
