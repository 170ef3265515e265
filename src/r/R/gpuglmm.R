# Fitting a model.

gpuglmm <- function(formula, data = NULL, family = gaussian, ..., weights, subset, offset, na.action = getOption("na.action"),
                    contrasts = NULL, link = NULL, nAGQ = NULL, REML = NULL, control = NULL, start = NULL, verbose = NULL) {
  call <- match.call()
  formula <- as.formula(formula, parent.frame())
  if (length(formula) != 3) fail("The formula needs a response, as in y ~ x + (1 | group).")
  family <- tool_family(family, link)
  options <- tool_options(list(...), nAGQ, REML, environment(formula))
  further <- Filter(is.language, options)

  fixed <- fixed_formula(formula)
  if ("." %in% all.vars(fixed)) fixed <- formula(terms(fixed, data = data))
  random <- random_terms(formula)
  variables <- c(
    unlist(lapply(c(fixed[-2], lapply(random, `[[`, "formula"), unname(further)), variables_of)),
    unlist(lapply(random, `[[`, "variables")), lapply(option_columns(options), as.name)
  )
  frame <- model_frame(with_right_side(formula, sum_of(c(1, variables))), data, call, na.action)
  design <- describe_model(fixed, random, further, frame, contrasts, family$name == "ordinal")
  doubt_meaning(frame, family)

  fit <- list(call = call, formula = formula, family = family, options = options, frame = frame, design = design)
  class(fit) <- "gpuglmm"
  estimate(fit, progress = if (is.null(verbose)) getOption("gpuglmm.progress", interactive()) else verbose > 0)
}

tool_options <- function(options, nAGQ, REML, environment) {
  if (length(options) > 0 && !all(nzchar(names(options) %||% ""))) fail("Every argument after `family` needs a name.")
  names(options) <- gsub(".", "_", names(options), fixed = TRUE)
  if ("effects" %in% names(options)) fail("The fit holds the units' effects, so there is no option `effects`. Use ranef().")
  if (!is.null(nAGQ)) options$points <- options$points %||% max(nAGQ, 1)
  if (!is.null(REML)) options$reml <- REML
  lapply(options, function(value) if (is.character(value) && isTRUE(startsWith(value, "~"))) as.formula(value, environment) else value)
}

# The columns of the data that options such as level_weights = c(school = "w") name.
option_columns <- function(options) {
  naming <- options[intersect(c("sampling_weights", "level_weights", "strata"), names(options))]
  for (name in names(naming)) {
    if (!is.null(naming[[name]]) && !is.character(unlist(naming[[name]]))) fail("`", name, "` takes the name of a column, in quotes.")
  }
  as.character(unlist(naming))
}

model_frame <- function(formula, data, call, na.action) {
  action <- match.fun(na.action %||% na.pass)

  # The arguments in the call are expressions in the data. Even with nothing to drop, na.omit() would copy every column.
  request <- call[c(1, match(c("weights", "subset", "offset"), names(call), 0))]
  request[[1]] <- quote(model.frame)
  request[c("formula", "data", "na.action", "drop.unused.levels")] <- list(formula, quote(data), quote(handle_missing), TRUE)
  frame <- eval(request, list(data = data, handle_missing = function(rows) if (anyNA(rows)) action(rows) else rows))
  if (nrow(frame) == 0) fail("No rows are left to fit.")
  if (anyNA(frame)) fail("`na.action` has left missing values in ", names(Filter(anyNA, frame))[1], ".")
  text <- vapply(frame, is.character, TRUE)
  frame[text] <- lapply(frame[text], factor)
  frame
}

doubt_meaning <- function(frame, family) {
  if (family$name == "ordinal" && attr(attr(frame, "terms"), "dataClasses")[1] == "character") {
    warn("order", "The response is text, and was put in the order ", toString(levels(frame[[1]])), ". Make it a factor to state its order.")
  }
  if (family$name %in% c("gaussian", "gamma") && any(model.weights(frame) != 1)) {
    offset <- if (family$name == "gaussian") "-log(w) / 2" else "log(w)"
    warn(
      "weights", "A weight of 3 means three copies of the row. It is not a precision, as it is in lme4 for this family. ",
      "For precisions w, use dispersion_formula = ~ offset(", offset, ") in place of weights."
    )
  }
}

# Runs the tool on a fit's rows, and gives the fit with its results.
estimate <- function(fit, progress = getOption("gpuglmm.progress", interactive())) {
  options <- fit$options
  options[names(fit$design$further)] <- lapply(fit$design$further, function(part) paste("~", part_text(part)))
  with_workspace(function(folder) {
    own <- list(
      family = fit$family$name, link = fit$family$link, weights = intersect("(weights)", names(fit$frame)),
      json = TRUE, vcov = TRUE, save = file.path(folder, "model.json"), no_plots = is.null(options[["save"]]),
      effects = if (length(fit$design$random) > 0) file.path(folder, "effects.arrows")
    )
    options <- c(options, own[setdiff(names(own), names(options))])
    formula <- formula_text(fit$design, response_columns(fit$frame[1, , drop = FALSE], fit$family))
    printed <- call_tool(c("fit", write_rows(fit_columns(fit), folder), formula), options, folder, row.names(fit$frame), progress)
    fit$details <- parse_json(printed)
    fit$model <- read_bytes(options[["save"]])
    fit$effects <- if (!is.null(own$effects)) read_arrow(own$effects)
    fit
  })
}

# The same model with some options changed. It repeats neither the fit's files nor its costly intervals.
refit_with <- function(fit, ...) {
  unneeded <- list(save = NULL, report = NULL, checkpoint = NULL, profile = NULL, bootstrap = NULL)
  fit$options <- utils::modifyList(fit$options, c(list(...), unneeded[setdiff(names(unneeded), ...names())]))
  without_warnings(fit$details$warnings$code, estimate(fit))
}
