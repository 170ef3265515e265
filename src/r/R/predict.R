# Predictions.

predict.gpuglmm <- function(object, newdata = NULL, re.form = NULL, random.only = FALSE, type = "link",
                            allow.new.levels = FALSE, na.action = na.pass, se.fit = FALSE, marginal = FALSE, ...) {
  refuse_others(...)
  type <- prediction_type(object, type)
  if (!is.null(newdata)) newdata <- as.data.frame(newdata)
  parts <- chosen_parts(object, if (marginal || type %in% further_types(object)) re.form %||% NA else re.form)
  kind <- prediction_kind(object, parts, random.only, marginal)
  if (se.fit) require_standard_errors(kind, type)
  result <- if (kind == "partial") {
    list(fit = partial_prediction(object, newdata, parts, random.only, type, allow.new.levels))
  } else {
    whole_prediction(object, newdata, kind, type, allow.new.levels)
  }
  result <- lapply(result, restore_rows, object, newdata, match.fun(na.action))
  if (se.fit) result else result$fit
}

# glmmTMB's names for what the further formulas predict. They have no random effects.
further_types <- function(fit) {
  unlist(list(zi = c("zprob", "zlink"), disp = "disp")[names(components(fit))], use.names = FALSE)
}

prediction_type <- function(fit, type) {
  type <- one_of(type, c("link", "response", "conditional", further_types(fit)))
  if (type == "conditional" && is.null(zero_part(fit))) "response" else type
}

prediction_kind <- function(fit, parts, random.only, marginal) {
  if (!random.only && length(parts) == 0) {
    return(if (marginal) "marginal" else "fixed")
  }
  if (marginal) fail("`marginal` averages over the random effects, so it can't keep any of them.")
  if (!random.only && has_all_effects(parts, fit)) "conditional" else "partial"
}

require_standard_errors <- function(kind, type) {
  if (kind == "partial") fail("There are standard errors for predictions with all of the random effects or with none of them.")
  if (!type %in% c("link", "response")) fail("`se.fit` needs the `type` \"link\" or \"response\".")
}

# The random terms that re.form names: all for NULL, and none for NA or ~0.
chosen_parts <- function(fit, re.form) {
  if (!inherits(re.form, "formula")) {
    if (!is.null(re.form) && !isTRUE(is.na(re.form))) fail("`re.form` must be NULL, NA or a formula such as ~ (1 | group).")
    return(if (is.null(re.form)) fit$design$random)
  }
  lapply(random_terms(re.form), function(term) {
    part <- Find(function(part) setequal(part$keys, variable_names(term$variables)), fit$design$random) %||%
      fail("`re.form` names the grouping ", term$group, ", which the model does not have.")
    if (!all(names(named_variables(term$formula)) %in% names(fit$frame))) fail("`re.form` has a variable that the model lacks.")
    own <- describe_part(terms_in_frame(term$formula, fit$frame), fit$frame, part$contrasts, names(fit$frame))
    c(own, part[c("group", "keys")])
  })
}

has_all_effects <- function(parts, fit) {
  effects <- function(own) unlist(lapply(own, function(part) paste(part$names, "|", part$group)))
  setequal(effects(parts), effects(fit$design$random))
}

whole_prediction <- function(fit, newdata, kind, type, allow.new.levels) {
  columns <- if (is.null(newdata)) fit_columns(fit) else new_columns(fit, newdata, kind == "conditional", kind != "fixed")
  options <- list(type = kind, scale = if (type == "link") "link" else "response")
  table <- without_warnings(c("missing", "new-groups"), table_of_rows("predict", fit, columns, options, row.names(newdata %||% fit$frame)))
  if (kind == "conditional" && !is.null(newdata)) refuse_new_units(table$new > unnamed_units(fit, columns), newdata, allow.new.levels)
  if (!type %in% c("link", "response")) {
    zero <- table[["zero"]]
    return(list(fit = switch(type, conditional = table$prediction / (1 - zero), zprob = zero, zlink = qlogis(zero), table$dispersion)))
  }
  if (!is.null(table$prediction)) {
    return(list(fit = table$prediction, se.fit = table$se))
  }
  categories <- function(prefix) {
    own <- table[startsWith(names(table), prefix)]
    as.matrix(setNames(own, substring(names(own), nchar(prefix) + 1)))
  }
  list(fit = categories("prob."), se.fit = categories("se."))
}

# The tool predicts with all of the random effects or none, so some of them are added here to its linear predictor.
partial_prediction <- function(fit, newdata, parts, random.only, type, allow.new.levels) {
  has_simple_mean <- !is_ordinal(fit) && is.null(zero_part(fit))
  if (!type %in% c("link", if (has_simple_mean) "response")) fail("With only some random effects, this model needs type = \"link\".")
  linear <- if (random.only) 0 else whole_prediction(fit, newdata, "fixed", "link", TRUE)$fit
  effects <- ranef(fit, condVar = FALSE)
  for (part in parts) {
    own <- as.matrix(effects[[part$group]])
    if (!all(part$names %in% colnames(own))) fail("`re.form` has an effect of ", part$group, " that the model does not have.")
    keys <- if (is.null(newdata)) fit$frame[part$keys] else new_frame(fit, newdata, NULL, part$keys)
    unit <- match(unit_names(keys), rownames(own))
    if (!is.null(newdata)) refuse_new_units(is.na(unit) & complete.cases(keys), newdata, allow.new.levels)
    values <- part_matrix(part, if (is.null(newdata)) fit$frame else new_frame(fit, newdata, part_variables(part)))
    linear <- linear + unname(rowSums(values * rbind(own, 0)[replace(unit, is.na(unit), nrow(own) + 1), part$names, drop = FALSE]))
  }
  if (type == "response") family(fit)$linkinv(linear) else linear
}

# As in glmmTMB, a missing id asks for a unit's effects to be zero. This counts the groupings in which each row has one.
unnamed_units <- function(fit, columns) {
  groupings <- unique(lapply(fit$design$random, `[[`, "keys"))
  Reduce(`+`, lapply(groupings, function(keys) !complete.cases(columns[keys])), 0)
}

refuse_new_units <- function(new, newdata, allowed) {
  if (!allowed && any(new, na.rm = TRUE)) {
    fail("new levels detected in newdata, first in row ", row.names(newdata)[which(new)[1]], ". Set allow.new.levels = TRUE for them.")
  }
}

# Names a value or a row of values for each row, and does with missing ones what na.action asks.
restore_rows <- function(values, fit, newdata = NULL, na.action = na.pass) {
  names <- row.names(newdata %||% fit$frame)
  if (is.matrix(values)) rownames(values) <- names else names(values) <- names
  if (is.null(newdata)) {
    return(napredict(attr(fit$frame, "na.action"), values))
  }
  values <- na.action(values)
  napredict(attr(values, "na.action"), structure(values, na.action = NULL))
}
