# What car, emmeans and broom.mixed need of a fit. These methods are registered when their packages are loaded.

# car's default methods take coef() to be the fixed effects, so they are given this view of the fit. As in lm(), an aliased coefficient is
# there, and NA. car expects an intercept too, for which an ordinal model has a stand-in that is independent of the rest.
fixed_view <- function(fit) {
  view <- list(
    fit = fit, terms = terms(fit), formula = formula(fit, fixed.only = TRUE),
    coefficients = fixef(fit, add.dropped = TRUE), vcov = vcov(fit)
  )
  if (fit$family$name == "ordinal") {
    view$coefficients <- c("(Intercept)" = 0, view$coefficients)
    view$vcov <- rbind("(Intercept)" = 0, cbind("(Intercept)" = 0, view$vcov))
    view$vcov[1, 1] <- 1
  }
  structure(view, class = "gpuglmm_fixed")
}

vcov.gpuglmm_fixed <- function(object, ...) {
  object$vcov
}

model.matrix.gpuglmm_fixed <- function(object, ...) {
  part_matrix(object$fit$design$fixed, object$fit$frame[1, , drop = FALSE])
}

Anova.gpuglmm <- function(mod, type = c("II", "III", 2, 3), test.statistic = "Chisq", ...) {
  if (test.statistic != "Chisq") fail("Anova() gives Wald chi-squared tests for these fits.")
  table <- car::Anova(fixed_view(mod), type = as.character(type[1]), test.statistic = "Chisq", singular.ok = TRUE, ...)
  kept <- rownames(table) != "Residuals" & (rownames(table) != "(Intercept)" | mod$family$name != "ordinal")
  heading <- sub("tests)", "Wald chisquare tests)", attr(table, "heading"), fixed = TRUE)
  structure(table[kept, c("Chisq", "Df", "Pr(>Chisq)")], heading = heading)
}

linearHypothesis.gpuglmm <- function(model, hypothesis.matrix, ...) {
  car::linearHypothesis(fixed_view(model), hypothesis.matrix, ..., test = "Chisq", singular.ok = TRUE)
}

recover_data.gpuglmm <- function(object, ...) {
  emmeans::recover_data(object$call, delete.response(terms(object)), attr(object$frame, "na.action"), frame = object$frame, ...)
}

# An ordinal model's means are those of the linear predictor, on the scale of its thresholds.
emm_basis.gpuglmm <- function(object, trms, xlev, grid, ...) {
  part <- object$design$fixed
  rows <- model.matrix(trms, model.frame(trms, grid, na.action = na.pass, xlev = xlev), part$contrasts)
  columns <- part$assign > 0 | object$family$name != "ordinal"
  estimates <- fixef(object, add.dropped = TRUE)
  unestimable <- matrix(NA)
  if (anyNA(estimates)) unestimable <- estimability::nonest.basis(part_matrix(part, object$frame))[columns, , drop = FALSE]
  list(
    X = rows[, columns, drop = FALSE], bhat = estimates, nbasis = unestimable, V = emmeans::.my.vcov(object, ...),
    dffun = function(k, dfargs) dfargs$of(k),
    dfargs = list(of = function(k) if (has_t_tests(object)) degrees_of_freedom(object, k) else Inf),
    misc = if (object$family$name == "ordinal") list() else emmeans::.std.link.labels(family(object), list())
  )
}

tidy.gpuglmm <- function(x, effects = c("ran_pars", "fixed"), exponentiate = FALSE, conf.int = FALSE, conf.level = 0.95,
                         conf.method = "Wald", ...) {
  effects <- match.arg(effects, c("ran_pars", "fixed", "ran_vals"), several.ok = TRUE)
  if (conf.int) x <- with_intervals(x, conf.level, conf.method)
  pieces <- lapply(intersect(c("fixed", "ran_pars", "ran_vals"), effects), function(effect) {
    switch(effect, fixed = tidy_fixed(x, exponentiate), ran_pars = tidy_variances(x), ran_vals = tidy_units(x))
  })
  order <- c("effect", "group", "level", "term", "estimate", "std.error", "statistic", "df", "p.value")
  columns <- intersect(c(order, if (conf.int) c("conf.low", "conf.high")), unlist(lapply(pieces, names)))
  widened <- function(piece) list2DF(sapply(columns, function(name) piece[[name]] %||% rep(NA, nrow(piece)), simplify = FALSE))
  as_tibble_if_installed(do.call(rbind, lapply(pieces, widened)))
}

tidy_fixed <- function(fit, exponentiate) {
  table <- fixed_table(fit)
  if (exponentiate) {
    table[, c("estimate", "lower", "upper")] <- exp(table[, c("estimate", "lower", "upper")])
    table[, "se"] <- table[, "se"] * table[, "estimate"]
  }
  data.frame(effect = rep("fixed", nrow(table)), term = as.character(rownames(table)), tidy_columns(table))
}

tidy_columns <- function(table) {
  titles <- c(estimate = "estimate", se = "std.error", z = "statistic", df = "df", p = "p.value", lower = "conf.low", upper = "conf.high")
  titles <- titles[names(titles) %in% colnames(table)]
  setNames(data.frame(table[, names(titles), drop = FALSE], row.names = NULL), titles)
}

tidy_variances <- function(fit) {
  table <- variance_table(fit)
  term <- ifelse(is.na(table$var2), paste0("sd__", table$var1), paste0("cor__", table$var1, ".", table$var2))
  data.frame(
    effect = rep("ran_pars", nrow(table)), group = table$group, term = replace(term, is.na(table$var1), "sd__Observation"),
    estimate = table$estimate, std.error = table$se, conf.low = table$lower, conf.high = table$upper
  )
}

tidy_units <- function(fit) {
  table <- as.data.frame(ranef(fit))
  margin <- qnorm((1 + fit$details$level) / 2) * table$condsd
  data.frame(
    effect = "ran_vals", group = table$grpvar, level = as.character(table$grp), term = as.character(table$term),
    estimate = table$condval, std.error = table$condsd, conf.low = table$condval - margin, conf.high = table$condval + margin
  )
}

glance.gpuglmm <- function(x, ...) {
  row <- data.frame(nobs = nobs(x), sigma = sigma(x), logLik = x$details$logLik, AIC = AIC(x), BIC = BIC(x))
  row[[if (x$details$reml) "REMLcrit" else "deviance"]] <- deviance(x)
  as_tibble_if_installed(cbind(row, df.residual = df.residual(x)))
}

as_tibble_if_installed <- function(table) {
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
