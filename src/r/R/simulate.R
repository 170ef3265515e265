# New responses, and plausible values of the effects, from a fit.

simulate.gpuglmm <- function(object, nsim = 1, seed = NULL, use.u = FALSE, re.form = NA, newdata = NULL, allow.new.levels = FALSE,
                             na.action = NULL, ...) {
  refuse_others(...)
  if (!missing(use.u) && !missing(re.form)) fail("`use.u` and `re.form` both choose the random effects. Give one of them.")
  if (!is.null(newdata)) newdata <- as.data.frame(newdata)
  conditional <- keeps_effects(object, if (!use.u) re.form)
  if (conditional && !is.null(newdata)) predict(object, newdata, allow.new.levels = allow.new.levels)

  # As in R's other methods, a seed leaves the session's random numbers as they were.
  if (!exists(".Random.seed", globalenv())) runif(1)
  state <- get(".Random.seed", globalenv())
  if (!is.null(seed)) {
    on.exit(assign(".Random.seed", state, globalenv()))
    set.seed(seed)
  }

  columns <- if (is.null(newdata)) fit_columns(object) else c(new_trials(object, newdata), new_columns(object, newdata))
  options <- list(draws = nsim, seed = new_seed(), conditional = conditional)
  draws <- without_warnings("missing", table_of_rows("draw", object, columns, options, row.names(newdata %||% object$frame)))
  table <- table_of_draws(lapply(draws, as_response, object$frame[[1]], columns), object, newdata, na.action)
  structure(table, seed = if (is.null(seed)) state else structure(seed, kind = as.list(RNGkind())))
}

# By default, the rows that the fit dropped are treated as its own na.action says, and incomplete new rows are kept.
table_of_draws <- function(draws, fit, newdata, na.action) {
  if (is.null(newdata) && !is.null(na.action) && !is.null(stats::na.action(fit))) {
    class(attr(fit$frame, "na.action")) <- class(attr(match.fun(na.action)(NA), "na.action") %||% structure(0, class = "exclude"))
  }
  restore <- function(values) restore_rows(values, fit, newdata, match.fun(na.action %||% na.pass))
  unnamed <- function(values) if (is.matrix(values)) `rownames<-`(values, NULL) else unname(values)
  draws <- lapply(draws, restore)
  structure(lapply(draws, unnamed), class = "data.frame", row.names = rownames(draws[[1]]) %||% names(draws[[1]]))
}

keeps_effects <- function(fit, re.form) {
  parts <- chosen_parts(fit, re.form)
  if (length(parts) > 0 && !has_all_effects(parts, fit)) fail("simulate() keeps all of the random effects or draws all of them anew.")
  length(parts) > 0
}

# A binomial model takes the trials of new rows from where it took those of the fit.
new_trials <- function(fit, newdata) {
  if (NCOL(fit$frame[[1]]) == 2) {
    return(response_columns(new_frame(fit, newdata, NULL, names(fit$frame)[1]), fit$family))
  }
  if (weights_are_trials(fit)) {
    c(setNames(list(numeric(nrow(newdata))), names(fit$frame)[1]), lapply(new_frame(fit, newdata, "(weights)"), as.double))
  }
}

# The tool's draws, in the form that the response has.
as_response <- function(values, response, columns) {
  if (NCOL(response) == 2) {
    return(structure(cbind(values, columns[["(successes)"]] + columns[["(failures)"]] - values), dimnames = list(NULL, colnames(response))))
  }
  if (!is.character(values)) {
    return(values)
  }
  if (!is.factor(response)) {
    return(as.double(values))
  }
  factor(values, protect_labels(levels(response)), levels(response), ordered = is.ordered(response))
}

plausible_values <- function(fit, draws = 10) {
  fit$effects <- table_of_rows("posterior", fit, fit_columns(fit), list(draws = draws, seed = new_seed()), row.names(fit$frame))
  lapply(paste0("draw_", seq_len(draws)), function(column) {
    fit$effects$estimate <- fit$effects[[column]]
    ranef(fit, condVar = FALSE)
  })
}
