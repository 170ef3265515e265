# A fit carries what its formula needs, so that nothing later depends on the state of the session.
#
# Each expression of the model is settled: constants, the user's functions and summaries such as mean(x) are replaced by their values.
# What remains depends only on variables, which are the things that have a value for each row.

summaries <- c("mean", "weighted.mean", "median", "sum", "sd", "var", "mad", "IQR", "min", "max", "range", "quantile")

# Functions that take something from the whole of a variable, such as a spline's knots.
learning_functions <- c("scale", "poly", "ns", "bs", "cut")

# Calls whose arguments are not evaluated in the usual way.
quoting_functions <- c("function", "~", "::", ":::", "$", "@", "quote", "with")

evaluate_in <- function(scope, expression, environment) {
  eval(expression, c(scope$variables, scope$data), environment)
}

settle <- function(expression, scope, environment) {
  if (is.name(expression) || is_outside_element(expression, scope, environment)) {
    return(settle_name(expression, scope, environment))
  }
  if (!is.call(expression)) {
    return(expression)
  }
  if (is_call_to(expression, quoting_functions)) {
    for (name in intersect(all.vars(expression), names(scope$data))) keep_variable(scope, name, scope$data[[name]])
    return(expression)
  }
  arguments <- lapply(as.list(expression)[-1], settle_argument, scope, environment)
  as.call(c(list(settle_function(expression[[1]], environment)), arguments))
}

settle_argument <- function(expression, scope, environment) {
  if (identical(expression, quote(expr = ))) { # nolint: spaces_inside_linter. This is the empty argument of x[, 1].
    return(expression)
  }
  settled <- settle(expression, scope, environment)
  if (!function_name(settled) %in% c(summaries, learning_functions)) {
    return(settled)
  }
  value <- evaluate_in(scope, settled, environment)
  if (function_name(settled) %in% summaries) value else with_learnt(settled, value, scope, environment)
}

# Whether this takes something from a list or a data frame other than the data, as d$w does.
is_outside_element <- function(expression, scope, environment) {
  if (!is_call_to(expression, c("$", "[[", "["))) {
    return(FALSE)
  }
  evaluated <- if (is_call_to(expression, "$")) expression[[2]] else expression
  !any(all.vars(evaluated) %in% names(scope$data)) && is.recursive(eval(expression[[2]], environment))
}

settle_name <- function(expression, scope, environment) {
  name <- variable_names(list(expression))
  if (name %in% names(scope$data)) {
    return(keep_variable(scope, name, scope$data[[name]]))
  }
  value <- if (is.call(expression)) eval(expression, environment) else get0(name, environment)
  if (is.null(value) || is.function(value) || is.language(value)) {
    return(expression)
  }
  if (NROW(value) != scope$rows) {
    return(value)
  }

  # d$w is the variable w, if d is the data.
  column <- if (is.call(expression)) as.character(expression[[length(expression)]])[1] else name
  keep_variable(scope, if (identical(value, scope$data[[column]])) column else name, value)
}

keep_variable <- function(scope, name, values) {
  values <- plain_numbers(values)
  if (!identical(scope$variables[[name]] %||% values, values)) fail("The formulas have two different variables called ", name, ".")
  scope$variables[[name]] <- values
  as.name(name)
}

# The functions of attached packages keep their names.
settle_function <- function(name, environment) {
  own <- if (is.name(name)) get0(as.character(name), environment, mode = "function")
  if (is.null(own) || identical(own, get0(as.character(name), parent.env(globalenv()), mode = "function"))) name else own
}

function_name <- function(expression) {
  called <- if (is.call(expression)) expression[[1]]
  if (is_call_to(called, "::")) called <- called[[3]]
  if (is.name(called)) as.character(called) else ""
}

# The call that gives other rows the same centre, knots or breaks as gave these values.
with_learnt <- function(call, values, scope, environment) {
  if (function_name(call) == "scale") {
    call <- match.call(scale, call)
    call[[1]] <- quote(scale)
  }
  if (function_name(call) == "cut") with_breaks(call, scope, environment) else makepredictcall(values, call)
}

# Given a number of intervals, cut() divides the range equally and moves its ends out by a thousandth.
with_breaks <- function(call, scope, environment) {
  call <- match.call(cut.default, call)
  count <- evaluate_in(scope, call$breaks, environment)
  values <- evaluate_in(scope, call$x, environment)
  if (is.numeric(values) && length(count) == 1) {
    ends <- range(values, na.rm = TRUE)
    call$breaks <- seq(ends[1], ends[2], length.out = count + 1) + c(-1, numeric(count - 1), 1) * diff(ends) / 1000
  }
  call
}

# A database's integer64 become doubles, unless they are ids with more digits than a double holds.
plain_numbers <- function(values) {
  if (!inherits(values, "integer64")) {
    return(values)
  }
  loadNamespace("bit64")
  numbers <- suppressWarnings(as.double(values))
  if (all(abs(numbers) < 2^53, na.rm = TRUE)) numbers else values
}

take_rows <- function(values, rows) {
  if (is.null(dim(values))) values[rows] else values[rows, , drop = FALSE]
}

# The settled expression of each column of a fit's model frame.
frame_expressions <- function(fit) {
  own <- as.list(attr(attr(fit$frame, "terms"), "predvars"))[-1]
  c(setNames(own, names(fit$frame)[seq_along(own)]), fit$row_arguments)
}

# The fit's variables, in the rows that were fitted. Those that the formula takes as they are need no copy beside the model frame's.
fitted_variables <- function(fit) {
  expressions <- frame_expressions(fit)
  distinct(c(fit$variables, fit$frame[names(expressions)[is_plain(expressions)]]))
}

is_plain <- function(expressions) {
  vapply(names(expressions), function(name) identical(expressions[[name]], as.name(name)), TRUE)
}

names_in <- function(expressions) {
  unique(as.character(unlist(lapply(expressions, all.vars))))
}
