# Evaluates the formula in the scenarios of some margins, and has the tool average them.

# The step of a central difference, as a share of the variable's SD. Its error is about the square of that.
relative_step <- 1e-4

# The rows that margins are averaged over: their variables, their model frame, and the columns that weight them.
averaged_rows <- function(fit, newdata) {
  weighting <- c(intersect("(weights)", names(fit$frame)), option_columns(fit$options[c("level_weights", "sampling_weights")]))
  if (weights_are_trials(fit)) weighting <- setdiff(weighting, "(weights)")
  if (is.null(newdata)) {
    return(list(variables = fitted_variables(fit), frame = fit$frame, weighting = weighting))
  }
  newdata <- as.data.frame(newdata)
  expressions <- frame_expressions(fit)
  is_given <- function(name) length(all.vars(expressions[[name]])) > 0 && all(all.vars(expressions[[name]]) %in% names(newdata))
  weighting <- Filter(is_given, weighting)
  list(
    variables = new_variables(fit, newdata, expressions[predictor_names(fit)]),
    frame = new_frame(fit, newdata, predictor_names(fit), weighting), weighting = weighting
  )
}

run_scenarios <- function(fit, rows, lines, options) {
  observed <- predictor_columns(fit, rows$frame)
  scenarios <- unique(unlist(lapply(lines, function(line) line[intersect(c("scenario", "less"), names(line))]), FALSE, FALSE))
  changes <- Map(function(scenario, number) changed_columns(fit, rows, scenario, observed, number), scenarios, seq_along(scenarios))
  position <- function(scenario) Position(function(other) identical(other, scenario), scenarios) - 1
  written <- function(line) {
    at <- lapply(line$at, function(value) if (is.numeric(value)) sprintf("%.15g", value) else as.character(value))
    list(at = json_object(at), scenario = position(line$scenario), less = position(line$less), effect = line$effect)
  }
  request <- list(scenarios = lapply(changes, `[[`, "request"), margins = lapply(lines, written))
  columns <- c(observed, lapply(rows$frame[rows$weighting], as_column), unlist(lapply(changes, `[[`, "columns"), FALSE))
  file <- charToRaw(enc2utf8(jsonlite::toJSON(request, auto_unbox = TRUE, null = "null", na = "null")))
  arguments <- list("margins", fit, quote(data), "--scenarios", file, "--json")
  parse_json(call_tool(arguments, options, distinct(columns), row.names(rows$frame))$printed)$margins
}

json_object <- function(values) {
  setNames(as.list(values), trimws(as.character(names(values))))
}

# What the tool needs for one scenario. Of the model's columns that differ from the observed ones, a constant is sent as its value.
changed_columns <- function(fit, rows, scenario, observed, number) {
  variables <- rows$variables
  fitted <- fitted_variables(fit)
  for (name in names(scenario$set)) variables[[name]] <- set_to(variables[[name]], scenario$set[[name]], fitted[[name]], name)
  steps <- NULL
  for (name in scenario$moved) {
    steps <- steps_of(rows$variables[[name]], variables[[name]])
    variables[[name]] <- variables[[name]] + scenario$direction * steps
  }
  columns <- predictor_columns(fit, changed_frame(fit, rows$frame, variables, c(names(scenario$set), scenario$moved)))
  columns <- columns[!mapply(identical, columns, observed)]
  constant <- vapply(columns, function(values) !anyNA(values) && is.finite(values[1]) && all(values == values[1]), TRUE)
  spelt <- lapply(columns[constant], function(values) if (is.double(values)) sprintf("%.17g", values[1]) else as.character(values[1]))
  sent <- setNames(sprintf("(scenario %d, column %d)", number, which(!constant)), names(columns)[!constant])
  step <- if (!is.null(steps)) sprintf("(scenario %d, step)", number)
  list(
    request = list(values = json_object(spelt), columns = json_object(sent), step = step),
    columns = setNames(c(columns[!constant], if (!is.null(steps)) list(steps)), c(sent, step))
  )
}

# A missing value stays missing.
set_to <- function(values, value, fitted, name) {
  if (is.character(fitted)) as_predictor(value, factor(fitted), name)
  replace(values, !is.na(values), as_predictor(if (is.character(fitted)) as.character(value) else value, fitted, name))
}

# Each row's step. That of a positive value is also small beside the value, which may be under a logarithm.
steps_of <- function(observed, values) {
  known <- as.double(observed[is.finite(observed)])
  scale <- Find(function(size) isTRUE(size > 0), c(sd(known), abs(known[1]), 1))
  values <- as.double(values)
  relative_step * if (any(values <= 0, na.rm = TRUE)) rep(scale, length(values)) else pmin(values, scale, na.rm = TRUE)
}

changed_frame <- function(fit, frame, variables, changed) {
  expressions <- Filter(function(expression) any(changed %in% all.vars(expression)), frame_expressions(fit)[predictor_names(fit)])
  for (name in names(expressions)) {
    expression <- expressions[[name]]
    values <- if (is.name(expression)) variables[[as.character(expression)]] else beside_fitted_rows(fit, name, variables)
    frame[[name]] <- as_predictor(values, fit$frame[[name]], name)
  }
  frame
}

# A term is evaluated in the fitted rows and the changed ones together, so that factor() sees all of its levels. If the fitted rows
# then get other values than they had, the term depends on other rows, as rank(x) does, and there is no telling what it should become.
beside_fitted_rows <- function(fit, name, variables) {
  expression <- frame_expressions(fit)[[name]]
  fitted <- fitted_variables(fit)
  used <- intersect(all.vars(expression), names(fitted))
  both <- Map(function(old, new) if (NCOL(old) > 1) rbind(old, new) else c(old, new), fitted[used], variables[used])
  refuse <- function(reason) fail("Margins can't follow ", name, ", because ", reason, ". Make it a column of the data.")
  values <- tryCatch(suppressWarnings(eval(expression, both, environment(fit$formula))), error = function(e) refuse(conditionMessage(e)))
  own <- seq_len(nrow(fit$frame))
  if (NROW(values) != NROW(both[[1]]) || !isTRUE(all.equal(as.vector(take_rows(values, own)), as.vector(fit$frame[[name]])))) {
    refuse("its value in a row depends on the other rows, or on something that has changed since the fit")
  }
  take_rows(values, -own)
}
