# Average marginal effects and predictive margins.
#
# A margin is the mean response in a scenario, which is the rows with some variables set, and an effect is the difference of two such means.
# R evaluates the formula in each scenario, so a change follows its variable through every term. The tool then averages the means.

# No table or plot could hold more.
most_combinations <- 10000

marginal_effects <- function(fit, effect = NULL, at = NULL, newdata = NULL, ...) {
  rows <- averaged_rows(fit, newdata)
  grid <- margin_grid(fit, at)
  effects <- if (is.null(effect) && length(at) == 0) all_effects(fit) else lapply(unique(effect), margin_variable, fit)
  lines <- if (length(effects) == 0) mean_lines(grid) else unlist(lapply(effects, effect_lines, grid), recursive = FALSE)
  margins <- run_scenarios(fit, rows, lines, list(...))

  # An ordinal model has a row for each category of each line.
  settings <- grid[rep(vapply(lines, `[[`, 0, "cell"), each = nrow(margins) / length(lines)), , drop = FALSE]
  described <- Filter(function(column) !all(is.na(column)), c(margins[c("effect", "category")], settings))
  figures <- tidy_columns(coefficient_table(Filter(is.numeric, margins), margins$name))
  data.frame(c(described, figures), row.names = make.unique(margins$name), check.names = FALSE)
}

# Every combination of the values, with the last variable changing fastest.
margin_grid <- function(fit, at) {
  if (length(at) == 0) {
    return(data.frame(row.names = 1))
  }
  if (!all(nzchar(names(at) %||% ""))) fail("`at` must be a list with a name for each variable, as in list(time = c(0, 6)).")
  variables <- lapply(names(at), margin_variable, fit)
  at <- setNames(as.list(at), vapply(variables, `[[`, "", "name"))
  for (name in names(at)[duplicated(names(at))]) fail(name, " is set twice in `at`.")
  for (name in names(Filter(function(values) length(values) == 0 || anyNA(values), at))) fail("`at` needs values for ", name, ".")
  if (prod(lengths(at)) > most_combinations) fail("Margins take at most ", most_combinations, " combinations of values.")
  rev(expand.grid(rev(at), KEEP.OUT.ATTRS = FALSE, stringsAsFactors = FALSE))
}

# The effects of all variables but those that are only in offsets.
all_effects <- function(fit) {
  offsets <- unlist(lapply(design_parts(fit), `[[`, "offsets"))
  fitted <- fitted_variables(fit)
  names <- intersect(names_in(frame_expressions(fit)[setdiff(predictor_names(fit), offsets)]), names(fitted))
  tables <- names(Filter(function(values) NCOL(values) > 1, fitted[names]))
  for (name in tables) warn("steps", name, " has several columns, so it has no single effect.")
  variables <- lapply(setdiff(names, tables), margin_variable, fit)
  has_steps <- vapply(variables, function(variable) !is.null(variable$steps), TRUE)
  for (variable in variables[has_steps]) warn("steps", no_derivative(variable))
  variables[!has_steps]
}

no_derivative <- function(variable) {
  paste0("The model has ", variable$steps, ", so the mean has no derivative in ", variable$name, ". Compare its values with `at`.")
}

# A variable's `levels`, with the reference first, if the model takes it as a factor. Otherwise `steps` is any term that cuts it up.
margin_variable <- function(name, fit) {
  expressions <- frame_expressions(fit)[predictor_names(fit)]
  fitted <- fitted_variables(fit)
  known <- intersect(names_in(expressions), names(fitted))

  # A user may well name a term, such as factor(year), where its variable is meant.
  meant <- intersect(names_in(expressions[name]), known)
  if (!name %in% known && length(meant) == 1 && (is.factor(fit$frame[[name]]) || is.name(expressions[[name]]))) name <- meant
  if (!name %in% known) fail(name, " is not a variable that the model predicts from. Those are: ", toString(known), ".")
  if (NCOL(fitted[[name]]) > 1) fail(name, " has several columns, so it can't be set or moved.")
  uses <- fit$frame[names(Filter(function(expression) name %in% all.vars(expression), expressions))]
  categories <- Filter(function(column) is.factor(column) || is.logical(column), uses)
  levels <- variable_levels(fitted[[name]], categories)
  stepped <- function(term) term %in% names(categories) || is_step_function(fit, term, name)
  list(name = name, levels = levels, steps = if (is.null(levels)) Find(stepped, names(uses)))
}

# A term such as floor(x) is flat on at least one side of every value.
is_step_function <- function(fit, term, name) {
  expression <- frame_expressions(fit)[[term]]
  stays <- function(direction) {
    variables <- fitted_variables(fit)
    variables[[name]] <- variables[[name]] + direction * steps_of(variables[[name]], variables[[name]])
    as.vector(suppressWarnings(eval(expression, variables, environment(fit$formula)))) == as.vector(fit$frame[[term]])
  }
  !is.name(expression) && isTRUE(all(stays(1) | stays(-1)))
}

# `categories` are the factors that the formula makes of a variable. One with a level for each of its values gives those their order.
variable_levels <- function(values, categories) {
  first <- !duplicated(values)
  is_recoding <- function(column) !anyDuplicated(column[first]) && identical(column, column[first][match(values, values[first])])
  recoding <- Find(is_recoding, lapply(categories, as.integer))
  if (!is.null(recoding) && !anyNA(values)) {
    return(values[first][order(recoding[first])])
  }
  if (is.factor(values) || is.character(values) || is.logical(values)) sort(values[first])
}

# A line of the result has its `cell` of the grid, its `scenario`, and for an effect the scenario that is subtracted.
mean_lines <- function(grid) {
  lapply(seq_len(nrow(grid)), function(cell) {
    at <- as.list(grid[cell, , drop = FALSE])
    list(cell = cell, at = at, scenario = list(set = at))
  })
}

effect_lines <- function(variable, grid) {
  name <- variable$name
  if (!is.null(variable$steps)) fail(no_derivative(variable))
  contrast <- function(line, effect, to, from) c(line[c("cell", "at")], list(effect = effect, scenario = to, less = from))
  if (is.null(variable$levels)) {
    moved <- function(line, direction) list(set = line$at, moved = name, direction = direction)
    return(lapply(mean_lines(grid), function(line) contrast(line, name, moved(line, 1), moved(line, -1))))
  }
  if (name %in% names(grid)) fail(name, " is a factor whose effect is wanted, so `at` can't set it too.")
  at_level <- function(line, k) list(set = c(line$at, setNames(list(variable$levels[k]), name)))
  unlist(recursive = FALSE, lapply(seq_along(variable$levels)[-1], function(k) {
    lapply(mean_lines(grid), function(line) contrast(line, paste0(name, variable$levels[k]), at_level(line, k), at_level(line, 1)))
  }))
}

# Whether the tool sees columns that R has worked out, and so can't find the effects of the variables by itself.
has_derived_columns <- function(fit) {
  !all(is_plain(frame_expressions(fit)[predictor_names(fit)])) || any(vapply(design_parts(fit), `[[`, TRUE, "expanded"))
}

# Like the tool, this leaves a report without margins if they would take long, or if a derivative does not exist.
add_margins_to_report <- function(fit, report) {
  most_rows <- 1e5
  if (nrow(fit$frame) <= most_rows && length(suppressWarnings(all_effects(fit))) > 0) {
    tryCatch(suppressWarnings(marginal_effects(fit, report = report)), gpuglmm_error = function(e) {
      warn("margins", "The report has no marginal effects. ", conditionMessage(e))
    })
  }
}
