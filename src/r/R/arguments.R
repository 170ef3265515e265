# An argument is honoured or refused. Every method gives refuse_others() what its `...` has caught, and reads a choice with one_of().

refuse_others <- function(...) {
  if (...length() == 0) {
    return(invisible())
  }
  name <- c(...names(), "")[1]
  argument <- if (name %in% c("", NA)) "a further argument without a name" else paste0("the argument `", name, "`")
  fail("For a fit of gpuglmm(), this function does not take ", argument, ".")
}

# Unlike match.arg(), this names the argument, and drops none of several values. The whole list of choices stands for the first.
one_of <- function(value, choices, name = deparse(substitute(value))) {
  if (identical(value, choices)) {
    return(choices[1])
  }
  if (length(value) != 1) fail("`", name, "` takes one value.")
  some_of(value, choices, name)
}

some_of <- function(values, choices, name = deparse(substitute(values))) {
  positions <- pmatch(tolower(values), tolower(choices), duplicates.ok = TRUE)
  if (anyNA(positions)) {
    offered <- paste(vapply(choices, deparse, ""), collapse = " or ")
    fail("For this fit, `", name, "` can be ", offered, ", but not ", deparse1(values[is.na(positions)][1]), ".")
  }
  choices[positions]
}

# The arguments of gpuglmm() that become flags of the tool. Those in `spelt` have lme4's or glmmTMB's name for a flag.
# `zeros` is the flag that `ziformula` stands for.
tool_options <- function(options, spelt, environment, zeros) {
  if (length(options) > 0 && !all(nzchar(names(options) %||% ""))) fail("Every argument after `family` needs a name.")
  names(options) <- gsub(".", "_", names(options), fixed = TRUE)
  for (name in intersect(names(options), c("effects", "json", "format", "vcov"))) {
    fail("There is no option `", name, "`. The fit holds those results, for ranef(), vcov(), summary() and `details`.")
  }
  flag_of <- c(nAGQ = "points", REML = "reml", ziformula = zeros, dispformula = "dispersion_formula")
  for (name in names(Filter(Negate(is.null), spelt))) {
    if (!is.null(options[[flag_of[[name]]]])) fail("`", name, "` and `", flag_of[[name]], "` mean the same. Give one of them.")
    options[[flag_of[[name]]]] <- spelt[[name]]
  }
  options <- lapply(options, function(value) {
    if (is.character(value) && isTRUE(startsWith(trimws(value), "~"))) as.formula(value, environment) else value
  })

  # lme4's nAGQ = 0 is a shortcut to its Laplace fit, and these two formulas are how glmmTMB says that there is none.
  if (isTRUE(spelt$nAGQ == 0)) options$points <- 1
  if (identical(deparse(spelt$ziformula), "~0")) options[[zeros]] <- NULL
  if (identical(deparse(spelt$dispformula), "~1")) options$dispersion_formula <- NULL
  options
}

# glmmTMB's users shorten these two, which R would not complete after `...`.
with_full_names <- function(spelt, options) {
  for (short in intersect(c("zi", "disp"), names(options))) {
    full <- paste0(short, "formula")
    if (!is.null(spelt[[full]])) fail("`", short, "` and `", full, "` mean the same. Give one of them.")
    spelt[[full]] <- options[[short]]
  }
  spelt
}

# The columns of the data that options such as level_weights = c(school = "w") name.
option_columns <- function(options) {
  naming <- options[intersect(c("sampling_weights", "level_weights", "strata"), names(options))]
  for (name in names(naming)) {
    if (!is.null(naming[[name]]) && !is.character(unlist(naming[[name]]))) fail("`", name, "` takes the name of a column, in quotes.")
  }
  as.character(unlist(naming))
}

# Of lme4's and glmmTMB's controls, only a limit on the search has a counterpart. An iteration takes at least one of their evaluations.
with_control <- function(options, control) {
  control <- value_or_error(control)
  if (is.null(control)) {
    return(options)
  }
  limit <- if (is.list(control)) unlist(c(control[["optCtrl"]], control)[c("maxit", "iter.max", "maxfun", "maxeval")])[1]
  is_used <- !is.null(limit) && is.null(options[["max_iterations"]])
  if (is_used) options$max_iterations <- min(limit, .Machine$integer.max)
  message(
    if (is_used) paste0("Of `control`, only ", names(limit), " is used, as `max_iterations`. The rest") else "`control` is not used. It",
    " steers another package's search for the same maximum."
  )
  options
}

# A script that no longer attaches lme4 may still say control = glmerControl().
value_or_error <- function(argument) {
  tryCatch(argument, error = identity)
}

earlier_fit <- function(start) {
  start <- value_or_error(start)
  if (is.null(start) || inherits(start, "gpuglmm")) {
    return(start)
  }
  message("`start` is not used, since its values are on another package's scale. It can be an earlier fit of the same model.")
}
