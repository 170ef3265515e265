# The model frame: the value of each of the model's expressions, in the rows that are fitted or in new ones.

# `formulas` are all of the model's, with the response in the first. `arguments` are the expressions for weights, subset and offset.
# Gives the frame, with the variables and the settled arguments from which it can be made again.
model_rows <- function(formulas, keys, arguments, scope, na.action) {
  environment <- environment(formulas[[1]])
  expressions <- distinct(unlist(lapply(formulas, settled_variables, scope), recursive = FALSE))
  arguments <- lapply(arguments, settle, scope, environment)

  # A data.table is sorted and assigned to in place, so the fit can't share its columns.
  if (scope$changes_in_place) scope$variables <- lapply(scope$variables, take_rows, seq_len(scope$rows))
  values <- lapply(c(expressions, arguments), function(expression) evaluate_in(scope, expression, environment))
  numbers <- setdiff(names(Filter(function(column) inherits(column, "integer64"), values)), keys)
  values[numbers] <- lapply(values[numbers], as.double)

  variables <- distinct(unlist(lapply(formulas, named_variables), recursive = FALSE))
  terms <- terms(as.formula(call("~", variables[[1]], sum_of(c(1, unname(variables[-1])))), environment))
  frame <- chosen_rows(terms, structure(c(values, list("(row)" = seq_len(scope$rows))), row.names = scope$row_names), na.action)
  learnt <- Map(function(expression, value) with_learnt(expression, value, scope, environment), expressions, values[names(expressions)])
  attr(attr(frame, "terms"), "predvars") <- as.call(c(quote(list), unname(learnt)))

  rows <- frame[["(row)"]]
  frame[["(row)"]] <- NULL
  arguments <- arguments[intersect(names(arguments), names(frame))]
  needed <- scope$variables[intersect(names_in(c(learnt[!is_plain(learnt)], arguments)), names(scope$variables))]
  if (!identical(rows, seq_len(scope$rows))) needed <- lapply(needed, take_rows, rows)
  list(frame = frame, variables = needed, row_arguments = arguments)
}

# Where a model's expressions are settled. It collects the variables that they turn out to use, from the data or from outside them.
scope_of <- function(formula, data) {
  if (is.environment(data)) data <- as.list(data, all.names = TRUE)
  if (!is.null(data) && !is.list(data)) data <- as.data.frame(data)
  list2env(list(
    data = as.list(data), variables = list(), rows = NROW(eval(formula[[2]], data, environment(formula))),
    row_names = if (is.data.frame(data)) .row_names_info(data, 0L), changes_in_place = inherits(data, "data.table")
  ))
}

settled_variables <- function(formula, scope) {
  lapply(named_variables(formula), settle, scope, environment(formula))
}

# Formulas from two functions may both say I(z > limit) and mean different limits. The later one then shows its value.
with_distinct_variables <- function(formula, earlier, scope) {
  for (other in earlier) {
    shared <- intersect(names(named_variables(formula)), names(named_variables(other)))
    for (variable in if (!identical(environment(formula), environment(other))) named_variables(formula)[shared]) {
      own <- settle(variable, scope, environment(formula))
      if (!identical(own, settle(variable, scope, environment(other)))) formula[[2]] <- replace_in(formula[[2]], variable, own)
    }
  }
  formula
}

# model.frame() applies the subset and drops incomplete rows. It is handed the values, in place of evaluating them again.
chosen_rows <- function(terms, values, na.action) {
  action <- match.fun(na.action %||% na.pass)
  attr(terms, "predvars") <- as.call(c(quote(list), lapply(names(named_variables(terms)), as.name)))
  given <- Filter(function(name) !is.null(values[[paste0("(", name, ")")]]), c("weights", "subset", "offset", "row"))
  request <- as.call(c(
    quote(model.frame), quote(terms), quote(values), sapply(given, function(name) as.name(paste0("(", name, ")"))),
    na.action = quote(handle_missing), drop.unused.levels = TRUE
  ))

  # Even with nothing to drop, na.omit() would copy every column.
  frame <- eval(request, list(handle_missing = function(rows) if (anyNA(rows)) action(rows) else rows))
  if (nrow(frame) == 0) fail("No rows are left to fit.")
  if (anyNA(frame)) fail("`na.action` has left missing values in ", names(Filter(anyNA, frame))[1], ".")
  text <- vapply(frame, is.character, TRUE)
  frame[text] <- lapply(frame[text], factor)
  frame
}

# The named columns of the model frame in new rows. Predictors must be of the fit's kinds and levels, while `others` may be anything.
new_frame <- function(fit, newdata, predictors, others = NULL) {
  expressions <- frame_expressions(fit)[union(predictors, others)]
  variables <- new_variables(fit, newdata, expressions)
  column <- function(name) {
    values <- eval(expressions[[name]], c(variables, newdata), environment(fit$formula))
    if (length(all.vars(expressions[[name]])) == 0 || NROW(values) != nrow(newdata)) {
      fail(name, " has no value for the new rows. Write it in the columns of the data.")
    }
    (if (name %in% predictors) as_predictor else as_fitted)(values, fit$frame[[name]], name)
  }
  columns <- sapply(names(expressions), column, simplify = FALSE)
  structure(columns, class = "data.frame", row.names = .row_names_info(newdata, 0L), terms = attr(fit$frame, "terms"))
}

# The variables that some expressions need. They never come from the session, where they would be those of other rows.
new_variables <- function(fit, newdata, expressions) {
  fitted <- fitted_variables(fit)
  sapply(intersect(names_in(expressions), names(fitted)), simplify = FALSE, function(name) {
    as_fitted(newdata[[name]] %||% fail("`newdata` lacks the column ", name, "."), fitted[[name]], name)
  })
}

# New values with the levels, units and spelling that the fit's have, as far as they can be given them.
as_fitted <- function(values, fitted, name) {
  values <- plain_numbers(values)
  if (is.factor(fitted)) {
    return(with_levels(values, fitted))
  }
  if (inherits(fitted, "difftime") && inherits(values, "difftime")) units(values) <- units(fitted)
  if (is.character(values) || is.factor(values)) from_text(values, fitted, name) else values
}

from_text <- function(values, fitted, name) {
  as_time <- function(convert) tryCatch(convert, error = function(e) fail(name, " holds dates or times, but is given other text."))
  switch(class(fitted)[1],
    Date = as_time(as.Date(values)),
    POSIXct = as_time(as.POSIXct(values, tz = c(attr(fitted, "tzone"), "")[1])),
    character = as.character(values),
    in_digits(as.character(values))
  )
}

# Any level that the fit lacks comes after the fit's own.
with_levels <- function(values, fitted) {
  distinct <- unique(values)
  labels <- as.character(distinct)
  known <- match(in_digits(labels), in_digits(levels(fitted)))
  labels <- ifelse(labels %in% levels(fitted) | is.na(known), labels, levels(fitted)[known])
  levels <- union(levels(fitted), labels[!is.na(labels)])
  structure(match(labels, levels)[match(values, distinct)], levels = levels, class = class(fitted))
}

# R labels the double 100000 as "1e+05", and the integer as "100000".
in_digits <- function(labels) {
  round <- grepl("^-?[1-9]([.][0-9]+)?e[+][0-9]{2}$", labels)
  replace(labels, round, sprintf("%.15g", as.double(labels[round])))
}

as_predictor <- function(values, fitted, name) {
  values <- as_fitted(values, fitted, name)
  if (is.factor(fitted) && nlevels(values) > nlevels(fitted)) {
    fail(name, " has the new level \"", levels(values)[nlevels(fitted) + 1], "\". Its levels are ", toString(levels(fitted), 200), ".")
  }
  if (inherits(values, "integer64") || (is.numeric(fitted) && all(is.na(values)) && is.logical(values))) values <- as.double(values)
  if (kind_of(values) != kind_of(fitted)) fail(name, " held ", kind_of(fitted), " in the fit, but is given ", kind_of(values), ".")
  values
}

kind_of <- function(values) {
  kind <- if (is.numeric(values)) "numbers" else paste("values of the class", class(values)[1])
  if (NCOL(values) > 1) paste(ncol(values), "columns") else kind
}
