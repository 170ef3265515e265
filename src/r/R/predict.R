# Predictions and residuals.

predict.gpuglmm <- function(object, newdata = NULL, re.form = NULL, random.only = FALSE, type = c("link", "response"),
                            allow.new.levels = FALSE, na.action = na.pass, se.fit = FALSE, marginal = FALSE, ...) {
  if (...length() > 0) warning("These arguments are not used: ", toString(...names()), call. = FALSE)
  type <- match.arg(type)
  if (!is.null(newdata)) newdata <- as.data.frame(newdata)
  parts <- chosen_parts(object, if (marginal) NA else re.form)
  if (random.only || (length(parts) > 0 && !has_all_effects(parts, object))) {
    if (se.fit) fail("There are standard errors for predictions with all of the random effects or with none of them.")
    result <- list(fit = partial_prediction(object, newdata, parts, random.only, type, allow.new.levels))
  } else {
    kind <- if (marginal) "marginal" else if (length(parts) > 0) "conditional" else "fixed"
    result <- whole_prediction(object, newdata, kind, type, allow.new.levels)
  }
  result <- lapply(result, restore_rows, object, newdata, match.fun(na.action))
  if (se.fit) result else result$fit
}

# The random terms that re.form names: all for NULL, and none for NA or ~0.
chosen_parts <- function(fit, re.form) {
  if (!inherits(re.form, "formula")) {
    return(if (is.null(re.form)) fit$design$random)
  }
  lapply(random_terms(re.form), function(term) {
    part <- Find(function(part) setequal(part$keys, variable_names(term$variables)), fit$design$random) %||%
      fail("`re.form` names the grouping ", term$group, ", which the model does not have.")
    if (!all(variable_names(variables_of(term$formula)) %in% names(fit$frame))) fail("`re.form` has a variable that the model lacks.")
    own <- describe_part(terms_in_frame(term$formula, fit$frame), fit$frame, part$contrasts, names(fit$frame))
    c(own, part[c("group", "grouping", "keys")])
  })
}

has_all_effects <- function(parts, fit) {
  effects <- function(own) unlist(lapply(own, function(part) paste(part$names, "|", part$group)))
  setequal(effects(parts), effects(fit$design$random))
}

whole_prediction <- function(fit, newdata, kind, type, allow.new.levels) {
  columns <- if (is.null(newdata)) fit_columns(fit) else new_columns(fit, newdata, kind == "conditional", kind != "fixed")
  options <- list(type = kind, scale = type)
  table <- without_warnings(c("missing", "new-groups"), table_of_rows("predict", fit, columns, options, row.names(newdata %||% fit$frame)))
  if (!is.null(newdata)) refuse_new_units(table$new > 0, newdata, allow.new.levels)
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
  if (type == "response" && (fit$family$name == "ordinal" || !is.null(fit$design$further$zero_inflation %||% fit$design$further$hurdle))) {
    fail("With only some of its random effects, this model predicts on the link scale.")
  }
  linear <- if (random.only) 0 else whole_prediction(fit, newdata, "fixed", "link", TRUE)$fit
  effects <- ranef(fit, condVar = FALSE)
  for (part in parts) {
    own <- as.matrix(effects[[part$group]])
    if (!all(part$names %in% colnames(own))) fail("`re.form` has an effect of ", part$group, " that the model does not have.")
    keys <- if (is.null(newdata)) fit$frame[part$keys] else new_frame(part$grouping, newdata, check = FALSE)
    unit <- match(unit_names(keys), rownames(own))
    if (!is.null(newdata)) refuse_new_units(is.na(unit), newdata, allow.new.levels)
    values <- part_matrix(part, if (is.null(newdata)) fit$frame else new_frame(part$terms, newdata, part$levels))
    linear <- linear + unname(rowSums(values * rbind(own, 0)[replace(unit, is.na(unit), nrow(own) + 1), part$names, drop = FALSE]))
  }
  if (type == "response") family(fit)$linkinv(linear) else linear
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

fitted.gpuglmm <- function(object, ...) {
  predict(object, type = "response")
}

residuals.gpuglmm <- function(object, type = NULL, scaled = FALSE, ...) {
  type <- match.arg(type %||% if (is_linear(object) || object$family$name == "ordinal") "response" else "deviance",
                    c("deviance", "pearson", "response", "working"))
  table <- without_warnings("new-groups", table_of_rows("predict", object, fit_columns(object), list(residuals = TRUE), NULL))
  if (object$family$name == "ordinal" && type != "response") fail("An ordinal response has no ", type, " residuals.")

  # The tool divides by sigma and leaves out frequency weights, where lme4 does neither. The tool's are already weighted by trials.
  frequencies <- (if (!weights_are_trials(object)) model.weights(object$frame)) %||% 1
  family <- family(object)
  values <- switch(type,
    response = table$residual,
    working = table$residual / family$mu.eta(family$linkfun(table$prediction)),
    table[[type]] * sigma_or_one(object) * sqrt(frequencies)
  )
  restore_rows(if (scaled) values / sigma_or_one(object) else values, object)
}
