# Average marginal effects and predictive margins.

marginal_effects <- function(fit, effect = NULL, at = NULL, newdata = NULL, ...) {
  fit <- in_raw_variables(fit)
  columns <- if (is.null(newdata)) fit_columns(fit) else new_columns(fit, as.data.frame(newdata), groups = FALSE)
  options <- list(effect = effect, at = vapply(as.list(at), function(values) paste(values, collapse = ","), ""), json = TRUE, ...)
  margins <- with_workspace(function(folder) {
    arguments <- c("margins", write_model(fit, folder), write_rows(columns, folder))
    parse_json(call_tool(arguments, options, folder, row.names(newdata %||% fit$frame)))$margins
  })
  at <- lapply(margins$at, utils::type.convert, as.is = TRUE)
  described <- Filter(function(column) !all(is.na(column)), c(margins[c("effect", "category")], at))
  figures <- tidy_columns(coefficient_table(Filter(is.numeric, margins), margins$name))
  data.frame(c(described, figures), row.names = margins$name, check.names = FALSE)
}

# To follow a variable through log(x) or poly(x, 2), the tool must evaluate those terms itself, where R has given it only their values.
# So such a model is fitted again from its raw variables, and is used only if it proves to be the same model.
in_raw_variables <- function(fit) {
  parts <- c(list(fit$design$fixed), fit$design$further, fit$design$random)
  variables <- unlist(lapply(parts, function(part) variables_of(delete.response(part$terms))))
  if (all(vapply(variables, is.name, TRUE)) && !any(vapply(parts, `[[`, TRUE, "expanded"))) {
    return(fit)
  }
  found <- raw_variables(fit, unique(unlist(lapply(variables, all.vars))))
  raw <- fit
  raw$frame[names(found$columns)] <- found$columns
  rewrite <- function(part) part_in_raw_variables(part, raw$frame, found$constants)
  raw$design$fixed <- rewrite(fit$design$fixed)
  raw$design[c("further", "random")] <- lapply(fit$design[c("further", "random")], lapply, rewrite)
  refuse <- function(...) fail("Margins need a formula that the tool can evaluate, but ", ..., " Make the terms columns of the data.")
  raw <- tryCatch(suppressWarnings(refit_with(raw)), gpuglmm_error = function(e) refuse("it says: ", conditionMessage(e)))

  # Two searches for one maximum end far closer than this, which is the quadrature error that a fit tolerates.
  same <- abs(raw$details$logLik - fit$details$logLik) < 0.05 && raw$details$parameters == fit$details$parameters
  if (!same) refuse("it gets another model from this one, or the data have changed.")
  raw
}

# The named variables in the rows of the fit, and those that are not columns, such as a spline's knots.
raw_variables <- function(fit, names) {
  environment <- environment(fit$formula)
  data <- tryCatch(eval(fit$call$data, environment), error = function(e) fail("Margins need the fit's data: ", conditionMessage(e)))
  values <- sapply(names, function(name) eval(as.name(name), data, environment), simplify = FALSE)
  is_column <- lengths(values) == NROW(eval(fit$formula[[2]], data, environment))
  rows <- if (is.data.frame(data)) match(row.names(fit$frame), row.names(data)) else as.integer(row.names(fit$frame))
  in_fit <- function(column) if (is.character(column) || is.factor(column)) factor(column[rows]) else column[rows]
  list(columns = lapply(values[is_column], in_fit), constants = values[!is_column])
}

part_in_raw_variables <- function(part, frame, constants) {
  variables <- variables_of(part$terms)
  offsets <- variables[attr(part$terms, "offset")]
  written <- function(term) deparse1(do.call(substitute, list(term, constants)), backtick = TRUE)
  part$labels <- vapply(c(lapply(attr(part$terms, "term.labels"), str2lang), offsets), written, "")
  part$columns <- setdiff(all.vars(delete.response(part$terms)), names(constants))
  part$offsets <- intersect(part$offsets, "(offset)")
  part$expanded <- FALSE
  part$terms <- terms(one_sided(sum_of(c(attr(part$terms, "intercept"), lapply(part$columns, as.name))), environment(part$terms)))
  part$levels <- .getXlevels(part$terms, frame)
  part
}
