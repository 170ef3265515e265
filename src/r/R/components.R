# A model has up to three linear predictors. glmmTMB calls them components: "cond" for the mean, "zi" for the zeros and "disp" for the
# dispersion. Each has a part of the design, the tool's table of its coefficients, and their prefix in the tool's covariance matrix.

components <- function(fit) {
  further <- fit$design$further
  details <- fit$details
  all <- list(
    cond = list(part = fit$design$fixed, rows = details$fixed, prefix = "", link = details$link),
    zi = list(part = zero_part(fit), rows = details$zero, prefix = "zero_", link = "logit"),
    disp = list(part = further$dispersion_formula, rows = details$logDispersion, prefix = "logDispersion_", link = "log")
  )
  Filter(function(component) !is.null(component$part), all)
}

zero_part <- function(fit) {
  fit$design$further$zero_inflation %||% fit$design$further$hurdle
}

# `columns` says which of the model matrix's columns have a coefficient: thresholds take the place of an ordinal model's intercept.
component_of <- function(fit, component) {
  all <- components(fit)
  own <- all[[one_of(component, names(all))]]
  c(own, list(columns = own$part$assign > 0 | !is_ordinal(fit) | nzchar(own$prefix)))
}

# A table of the tool's coefficients, under R's names for them.
coefficient_table <- function(rows, names) {
  if (NROW(rows) != length(names)) fail("The tool gave ", NROW(rows), " coefficients where R has ", length(names), ".")
  figures <- setdiff(union(c("estimate", "se", "lower", "upper", "z", "p"), names(rows)), "name")
  values <- lapply(figures, function(figure) as.double(rows[[figure]] %||% rep(NA, length(names))))
  matrix(unlist(values), length(names), length(figures), dimnames = list(names, figures))
}

fixed_table <- function(fit, component = "cond", add.dropped = FALSE) {
  own <- component_of(fit, component)
  table <- coefficient_table(own$rows, as.character(own$part$names[own$columns]))
  table[add.dropped | !is.na(table[, "estimate"]), , drop = FALSE]
}

# The tables of all components and of any thresholds.
coefficient_tables <- function(fit) {
  thresholds <- fit$details$thresholds
  tables <- sapply(names(components(fit)), fixed_table, fit = fit, simplify = FALSE)
  c(tables, if (is_ordinal(fit)) list(thresholds = coefficient_table(thresholds, thresholds$name)))
}

# Those besides the fixed effects, under their titles.
other_tables <- function(fit) {
  titles <- c(thresholds = "Thresholds", zi = "Zero probability (logit)", disp = "Dispersion (log)")
  tables <- Filter(length, coefficient_tables(fit)[-1])
  setNames(tables, titles[names(tables)])
}

estimates_of <- function(table) {
  setNames(table[, "estimate"], rownames(table))
}

# Which of the model matrix's columns have an estimate.
estimated_columns <- function(fit, component = "cond") {
  columns <- component_of(fit, component)$columns
  replace(columns, columns, !is.na(fixef(fit, add.dropped = TRUE, component = component)))
}

# The covariance that a user gives another package as `vcov.`, which may be a function of the fit. By default it is the fit's own.
chosen_covariance <- function(fit, component, vcov.) {
  own <- vcov(fit, component = component)
  given <- as.matrix(if (is.function(vcov.)) vcov.(fit) else vcov. %||% own)
  if (!identical(dim(given), dim(own))) fail("`vcov.` must have a row and a column for each of ", toString(rownames(own)), ".")
  structure(given, dimnames = dimnames(own))
}
