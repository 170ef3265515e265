# Fitting a model.

gpuglmm <- function(formula, data = NULL, family = gaussian, ..., weights, subset, offset, na.action = getOption("na.action"),
                    contrasts = NULL, link = NULL, nAGQ = NULL, REML = NULL, ziformula = NULL, dispformula = NULL,
                    control = NULL, start = NULL, verbose = NULL) {
  call <- match.call()
  formula <- as.formula(formula, parent.frame())
  if (length(formula) != 3) fail("The formula needs a response, as in y ~ x + (1 | group).")
  family <- tool_family(family, link)
  given <- list(...)
  spelt <- with_full_names(list(nAGQ = nAGQ, REML = REML, ziformula = ziformula, dispformula = dispformula), given)
  given[c("zi", "disp")] <- NULL
  options <- tool_options(given, spelt, environment(formula), if (isTRUE(family$truncated)) "hurdle" else "zero_inflation")
  options <- with_control(options, control)
  if (isTRUE(family$truncated) && is.null(options[["hurdle"]])) fail("A truncated family needs a `ziformula` for its hurdle.")

  fixed <- fixed_formula(formula)
  if ("." %in% all.vars(fixed)) fixed <- formula(terms(fixed, data = data))
  random <- random_terms(formula)
  keys <- unlist(lapply(random, `[[`, "variables"))
  others <- one_sided(sum_of(c(1, keys, lapply(option_columns(options), as.name))), environment(formula))
  formulas <- c(fixed, lapply(random, `[[`, "formula"), others)
  scope <- scope_of(formula, data)
  further <- list()
  for (name in names(Filter(is.language, options))) {
    further[[name]] <- with_distinct_variables(further_formula(options[[name]], name), c(formulas, further), scope)
  }
  formulas <- c(formulas, unname(further))
  lapply(formulas, refuse_stray_bars)

  arguments <- as.list(call)[intersect(c("weights", "subset", "offset"), names(call))]
  rows <- model_rows(formulas, variable_names(keys), setNames(arguments, sprintf("(%s)", names(arguments))), scope, na.action)
  design <- describe_model(fixed, random, further, rows$frame, contrasts, family$name == "ordinal")
  doubt_meaning(rows$frame, family)

  fit <- c(list(call = call, caller = parent.frame(), formula = formula, family = family, options = options, design = design), rows)
  class(fit) <- "gpuglmm"
  estimate(fit, if (is.null(verbose)) shows_progress() else verbose > 0, earlier_fit(start))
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
estimate <- function(fit, progress = shows_progress(), earlier = NULL) {
  options <- fit$options
  options[names(fit$design$further)] <- lapply(fit$design$further, function(part) paste("~", part_text(part)))
  own_margins <- has_derived_columns(fit) && !isTRUE(options$no_margins)
  if (own_margins) options$no_margins <- TRUE
  own <- list(
    family = fit$family$name, link = fit$family$link, weights = intersect("(weights)", names(fit$frame)),
    json = TRUE, vcov = TRUE, no_plots = is.null(options[["save"]])
  )
  options <- c(options, own[setdiff(names(own), names(options))])
  arguments <- c(
    list("fit", quote(data), formula_text(fit$design, response_columns(fit$frame[1, , drop = FALSE], fit$family))),
    if (is.null(options[["save"]])) list("--save", quote(model)),
    if (!is.null(earlier)) list("--warm-start", earlier),
    if (length(fit$design$random) > 0) list("--effects", quote(result.arrows))
  )
  fit$lease <- new.env(parent = emptyenv())
  outcome <- call_tool(arguments, options, fit_columns(fit), row.names(fit$frame), fit$lease, progress)
  fit$details <- parse_json(outcome$printed)
  if (length(fit$details$warnings) > 0) fit$details$warnings$message <- outcome$warnings[seq_len(nrow(fit$details$warnings))]
  fit$model <- outcome$model %||% read_bytes(options[["save"]])
  fit$effects <- outcome$table
  if (own_margins && !is.null(options[["report"]])) add_margins_to_report(fit, options[["report"]])
  fit
}

# A fit's files and its costly intervals, which no refit repeats unless it asks for them.
once_only <- c("save", "report", "checkpoint", "profile", "bootstrap")

# The same model and rows, with some options changed.
refit_with <- function(fit, ...) {
  fit$options <- utils::modifyList(fit$options[setdiff(names(fit$options), once_only)], list(...))
  without_warnings(fit$details$warnings$code, estimate(fit))
}
