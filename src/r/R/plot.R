# Diagnostic plots, as for lme4's fits.

# Without a formula, the Pearson residuals against the fitted values, and further arguments are those of plot.default().
plot.gpuglmm <- function(x, y, ..., form = y) {
  if (!missing(y) || !missing(form)) {
    return(formula_plot(x, form, ...))
  }
  if (is_ordinal(x)) fail("An ordinal response has no single fitted value to plot. The fit's `report` has plots for it.")
  draw <- function(xlab = "Fitted value", ylab = "Pearson residual", ...) {
    plot(fitted(x), residuals(x, "pearson"), xlab = xlab, ylab = ylab, ...)
  }
  draw(...)
  graphics::abline(h = 0)
}

# In the formula, a dot stands for the fit. A factor on the left gives box plots. Further arguments are lattice's.
formula_plot <- function(fit, form, abline = NULL, ...) {
  if (!inherits(form, "formula") || length(form) != 3) fail("plot() takes a formula such as resid(.) ~ fitted(.) | group.")
  for (name in intersect(...names(), c("id", "idLabels"))) fail("plot() can't label points, so it does not take `", name, "`.")
  variables <- c(list(. = fit), plotted_variables(fit, setdiff(all.vars(form), ".")))
  is_factor <- is.factor(eval(form[[2]], variables, environment(form)))
  if (length(abline) == 1) abline <- if (is_factor) list(v = abline) else list(h = abline)
  panel <- function(...) {
    if (is_factor) lattice::panel.bwplot(...) else lattice::panel.xyplot(...)
    if (!is.null(abline)) do.call(lattice::panel.abline, as.list(abline))
  }
  (if (is_factor) lattice::bwplot else lattice::xyplot)(form, variables, panel = panel, ...)
}

# The fit's own variables. Any other is taken from the call's data as they are now, by the names of the rows.
plotted_variables <- function(fit, names) {
  rows <- getData.gpuglmm(fit)
  if (!all(names %in% names(rows)) && !is.null(fit$call$data)) {
    data <- as.data.frame(eval(fit$call$data, fit$caller))
    others <- intersect(setdiff(names, names(rows)), names(data))
    rows[others] <- data[match(row.names(rows), row.names(data)), others, drop = FALSE]
  }
  lapply(rows, function(values) if (is.null(dim(values))) values[restore_rows(seq_len(nrow(rows)), fit)] else values)
}
