# The tables of broom.mixed. These methods are registered when it is loaded.

# mice asks every model for its `parametric` terms, and these have no others.
tidy.gpuglmm <- function(x, effects = c("ran_pars", "fixed"), scales = NULL, exponentiate = FALSE, conf.int = FALSE, conf.level = 0.95,
                         conf.method = "Wald", ddf.method = NULL, component = NULL, parametric = TRUE, ...) {
  refuse_others(...)
  one_of(parametric, TRUE)
  effects <- some_of(effects, c("ran_pars", "fixed", "ran_vals"))
  scale <- scale_of_variances(scales, effects)
  component <- some_of(component %||% names(coefficient_tables(x)), names(coefficient_tables(x)), "component")
  if (!"cond" %in% component) effects <- intersect(effects, "fixed")
  if (length(effects) == 0) fail("Only the `component` \"cond\" has random effects.")
  if (!is.null(ddf.method)) x <- with_tests(x, ddf.method)

  # A profile is of the likelihood even for a REML fit, so the fit with the intervals gives nothing else.
  limits <- if (conf.int) with_intervals(x, conf.level, one_of(conf.method, interval_methods)) else x
  table_of <- function(fit, effect) {
    switch(effect, fixed = tidy_fixed(fit, component, exponentiate), ran_pars = tidy_variances(fit, scale))
  }
  pieces <- lapply(intersect(c("fixed", "ran_pars", "ran_vals"), effects), function(effect) {
    if (effect == "ran_vals") {
      return(tidy_units(x, conf.level))
    }
    replace(table_of(x, effect), c("conf.low", "conf.high"), table_of(limits, effect)[c("conf.low", "conf.high")])
  })
  order <- c("effect", if (length(coefficient_tables(x)) > 1) "component", "group", "level", "term", "estimate", "std.error", "statistic")
  columns <- intersect(c(order, "df", "p.value", if (conf.int) c("conf.low", "conf.high")), unlist(lapply(pieces, names)))
  as_tibble_if_installed(stack_tables(pieces, columns))
}

# broom.mixed takes a scale for each of the effects, and only the variances have a choice.
scale_of_variances <- function(scales, effects) {
  if (length(scales) == length(effects) && all(is.na(scales[effects != "ran_pars"]))) scales <- scales[effects == "ran_pars"]
  if (length(scales) == 0) "sdcor" else one_of(scales, c("sdcor", "vcov"))
}

stack_tables <- function(tables, columns = unique(unlist(lapply(tables, names)))) {
  widened <- function(table) list2DF(sapply(columns, function(name) table[[name]] %||% rep(NA, nrow(table)), simplify = FALSE))
  do.call(rbind, lapply(unname(tables), widened))
}

tidy_fixed <- function(fit, component, exponentiate) {
  rows <- function(table, name) {
    if (exponentiate) {
      table[, c("estimate", "lower", "upper")] <- exp(table[, c("estimate", "lower", "upper")])
      table[, "se"] <- table[, "se"] * table[, "estimate"]
    }
    labels <- list(effect = rep("fixed", nrow(table)), component = rep(name, nrow(table)), term = as.character(rownames(table)))
    data.frame(labels, tidy_columns(table))
  }
  stack_tables(Map(rows, coefficient_tables(fit)[component], component))
}

tidy_columns <- function(table) {
  titles <- c(estimate = "estimate", se = "std.error", z = "statistic", df = "df", p = "p.value", lower = "conf.low", upper = "conf.high")
  titles <- titles[names(titles) %in% colnames(table)]
  setNames(data.frame(table[, names(titles), drop = FALSE], row.names = NULL), titles)
}

tidy_variances <- function(fit, scale) {
  table <- variance_table(fit, scale)
  prefix <- if (scale == "sdcor") c("sd__", "cor__") else c("var__", "cov__")
  term <- ifelse(is.na(table$var2), paste0(prefix[1], table$var1), paste0(prefix[2], table$var1, ".", table$var2))
  data.frame(
    effect = rep("ran_pars", nrow(table)), component = rep("cond", nrow(table)), group = table$group,
    term = replace(term, is.na(table$var1), paste0(prefix[1], "Observation")),
    estimate = table$estimate, std.error = table$se, conf.low = table$lower, conf.high = table$upper
  )
}

tidy_units <- function(fit, level) {
  table <- as.data.frame(ranef(fit))
  margin <- qnorm((1 + level) / 2) * table$condsd
  data.frame(
    effect = "ran_vals", component = "cond", group = table$grpvar, level = as.character(table$grp), term = as.character(table$term),
    estimate = table$condval, std.error = table$condsd, conf.low = table$condval - margin, conf.high = table$condval + margin
  )
}

# As in broom.mixed, .fitted is on the scale of the link, and .fixed leaves the random effects out.
augment.gpuglmm <- function(x, data = model.frame(x), newdata = NULL, type.predict = "link", type.residuals = NULL, ...) {
  refuse_others(...)
  if (is_ordinal(x) && type.predict != "link") fail("An ordinal response has no single fitted value, so `type.predict` must be \"link\".")
  if (!is.null(newdata) && !is.null(type.residuals)) fail("There are no residuals for `newdata`, so there is no `type.residuals`.")
  added <- list(
    .fitted = predict(x, newdata, type = type.predict), .resid = if (is.null(newdata)) residuals(x, type.residuals),
    .fixed = predict(x, newdata, re.form = NA, type = type.predict)
  )
  table <- as.data.frame(newdata %||% data)
  if (is.null(newdata) && !all(row.names(x$frame) %in% row.names(table))) fail("`data` must hold the fit's rows, under their names.")
  for (name in names(Filter(length, added))) table[[name]] <- unname(added[[name]][row.names(table)])
  as_tibble_if_installed(table)
}

glance.gpuglmm <- function(x, ...) {
  refuse_others(...)
  row <- data.frame(nobs = nobs(x), sigma = sigma(x), logLik = x$details$logLik, AIC = AIC(x), BIC = BIC(x))
  row[[if (x$details$reml) "REMLcrit" else "deviance"]] <- deviance(x)
  as_tibble_if_installed(cbind(row, df.residual = df.residual(x)))
}

as_tibble_if_installed <- function(table) {
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}
