# Takes a formula in lme4's notation apart.

is_call_to <- function(expression, names) {
  is.call(expression) && is.name(expression[[1]]) && as.character(expression[[1]]) %in% names
}

# The random terms of the right side of a formula, as calls to | or ||.
find_bars <- function(expression) {
  if (is_call_to(expression, c("|", "||"))) {
    return(list(expression))
  }
  if (is_call_to(expression, c("+", "-", "("))) unlist(lapply(as.list(expression)[-1], find_bars))
}

# The right side without its random terms, or NULL if nothing is left.
drop_bars <- function(expression) {
  if (length(find_bars(expression)) == 0) {
    return(expression)
  }
  if (is_call_to(expression, c("|", "||"))) {
    return(NULL)
  }
  left <- lapply(as.list(expression)[-1], drop_bars)
  kept <- Filter(Negate(is.null), left)
  if (length(kept) == length(left) || (is_call_to(expression, "-") && !is.null(left[[length(left)]]))) {
    return(as.call(c(expression[[1]], kept)))
  }
  if (length(kept) > 0) kept[[1]]
}

with_right_side <- function(formula, expression) {
  formula[[length(formula)]] <- expression
  formula
}

fixed_formula <- function(formula) {
  with_right_side(formula, drop_bars(formula[[length(formula)]]) %||% 1)
}

one_sided <- function(expression, environment) {
  as.formula(call("~", expression), environment)
}

sum_of <- function(expressions) {
  Reduce(function(left, right) call("+", left, right), expressions)
}

# The groupings that the right side of a bar stands for, under lme4's names: a/b is b:a and a.
nested_groupings <- function(expression) {
  if (is_call_to(expression, "(")) {
    return(nested_groupings(expression[[2]]))
  }
  if (!is_call_to(expression, "/")) {
    return(list(expression))
  }
  outer <- nested_groupings(expression[[2]])
  c(lapply(nested_groupings(expression[[3]]), function(inner) call(":", inner, outer[[1]])), outer)
}

grouping_variables <- function(expression) {
  if (is_call_to(expression, c("+", "-", "*", "/", "|"))) {
    fail(deparse1(expression), " can't name groups. Use variables joined by : or /, and write a random term for each grouping.")
  }
  if (is_call_to(expression, c(":", "("))) unique(unlist(lapply(as.list(expression)[-1], grouping_variables))) else list(expression)
}

# One element for each bar and each of its groupings.
random_terms <- function(formula) {
  terms_of <- function(bar) {
    lapply(nested_groupings(bar[[3]]), function(grouping) {
      list(
        formula = one_sided(bar[[2]], environment(formula)), bar = as.character(bar[[1]]),
        group = deparse1(grouping), variables = grouping_variables(grouping)
      )
    })
  }
  unlist(lapply(find_bars(formula[[length(formula)]]), terms_of), recursive = FALSE)
}

variables_of <- function(formula) {
  as.list(attr(terms(formula), "variables"))[-1]
}

# The names that model.frame() gives to variables.
variable_names <- function(variables) {
  vapply(variables, function(variable) if (is.name(variable)) as.character(variable) else deparse1(variable, backtick = TRUE), "")
}

named_variables <- function(formula) {
  variables <- variables_of(formula)
  setNames(variables, variable_names(variables))
}

replace_in <- function(expression, old, new) {
  if (identical(expression, old)) {
    return(new)
  }
  if (is.call(expression)) as.call(lapply(expression, replace_in, old, new)) else expression
}

# The formula of the zeros or of the dispersion, which the option `name` holds.
further_formula <- function(formula, name) {
  if (!inherits(formula, "formula") || length(formula) != 2) fail("`", name, "` takes a formula without a response, such as ~ x.")
  if ("." %in% all.vars(formula)) fail("`", name, "` can't have a dot. Write its terms out.")
  for (bar in find_bars(formula[[2]])) {
    fail("`", name, "` can't have the random term (", deparse1(bar), "). It holds fixed effects and offsets only.")
  }
  formula
}

# glmmTMB's structures for a random term's covariance.
covariance_structures <- c("us", "diag", "homdiag", "cs", "homcs", "ar1", "hetar1", "ou", "exp", "gau", "mat", "toep", "rr", "propto")

# R would take the bar in x * (1 | g) or diag(x | g) for a logical OR.
refuse_stray_bars <- function(formula) {
  for (variable in variables_of(formula)) {
    inner <- if (is_call_to(variable, covariance_structures) && length(variable) > 1) variable[[2]] else variable
    if (is_call_to(inner, c("|", "||"))) {
      fail("The random term ", deparse1(variable), " can't be fitted as it stands. Add it as (x | group), or as (x || group) for ",
           "uncorrelated effects. A logical OR goes inside I().")
    }
  }
}
