# R evaluates every variable, so any R function works in a formula, and the tool is given columns and a formula in their names.
#
# A part is the predictors of one formula: the fixed effects, the left side of a bar, or a formula that is given as an option. If its
# variables are numbers and factors with treatment contrasts, they are passed as they are, since the tool then builds R's own columns in
# far less memory. Any other part is expanded: the columns of its model matrix are passed instead.

describe_model <- function(fixed, random, further, frame, contrasts, ordinal) {
  if (length(contrasts) > 0 && !all(nzchar(names(contrasts) %||% ""))) fail("`contrasts` must be a list with a name for each factor.")
  for (name in setdiff(names(contrasts), names(frame))) fail("`contrasts` names ", name, ", which is not a variable of the model.")
  taken <- names(frame)
  describe <- function(formula, needs_intercept = FALSE) {
    part <- describe_part(terms_in_frame(formula, frame, needs_intercept), frame, contrasts, taken)
    taken <<- c(taken, part$columns)
    part
  }
  design <- list(fixed = describe(fixed, ordinal), further = lapply(further, describe))
  design$fixed$offsets <- c(design$fixed$offsets, intersect("(offset)", names(frame)))
  design$random <- lapply(random, function(term) {
    # The tool knows a:b and b:a as one grouping, under the first of its names.
    same <- Find(function(other) setequal(variable_names(other$variables), variable_names(term$variables)), random)
    grouping <- terms_in_frame(one_sided(sum_of(same$variables), environment(fixed)), frame)
    c(describe(term$formula), list(bar = term$bar, group = same$group, grouping = grouping, keys = variable_names(same$variables)))
  })
  design
}

# The terms of a formula, with what the whole model frame has learnt of its variables, such as a spline's knots.
terms_in_frame <- function(formula, frame, needs_intercept = FALSE) {
  own <- terms(formula)
  all <- attr(frame, "terms")
  positions <- match(names(named_variables(own)), names(frame))
  attr(own, "predvars") <- attr(all, "predvars")[c(1, 1 + positions)]
  attr(own, "dataClasses") <- attr(all, "dataClasses")[positions]
  if (needs_intercept) attr(own, "intercept") <- 1L
  own
}

describe_part <- function(terms, frame, contrasts, taken) {
  variables <- names(named_variables(terms))
  members <- lapply(seq_along(attr(terms, "term.labels")), function(term) which(attr(terms, "factors")[, term] > 0))
  used <- unique(unlist(members))
  sample <- model.matrix(delete.response(terms), frame[1, , drop = FALSE], contrasts[intersect(names(contrasts), variables)])
  part <- list(
    terms = terms, contrasts = attr(sample, "contrasts"),
    names = colnames(sample), assign = attr(sample, "assign"), offsets = variables[attr(terms, "offset")]
  )

  # The order in which variables first appear decides the order of an interaction's columns, so it must survive rewriting the formula.
  part$expanded <- is.unsorted(used) || !all(vapply(frame[variables[used]], is_simple, TRUE)) ||
    !all(vapply(part$contrasts, identical, TRUE, "contr.treatment"))
  if (!part$expanded) {
    labels <- vapply(members, function(own) paste(quote_name(variables[own]), collapse = ":"), "")
    return(c(part, list(columns = variables[used], labels = labels)))
  }
  numeric_variable <- function(own) if (length(own) == 1 && is_numbers(frame[[variables[own]]])) variables[own] else NA_character_
  columns <- vapply(members[part$assign], numeric_variable, "")
  made <- make.unique(c(taken, part$names[part$assign > 0][is.na(columns)]))
  columns[is.na(columns)] <- made[-seq_along(taken)]
  c(part, list(columns = columns, labels = quote_name(columns)))
}

is_numbers <- function(values) {
  is.numeric(values) && NCOL(values) == 1
}

is_simple <- function(values) {
  is_numbers(values) || is.factor(values) || (is.logical(values) && NCOL(values) == 1)
}

quote_name <- function(names) {
  plain <- grepl("^[A-Za-z][A-Za-z0-9._]*$", names, perl = TRUE) & make.names(names) == names
  ifelse(plain, names, sprintf("`%s`", gsub("([\\\\`])", "\\\\\\1", trimws(names))))
}

design_parts <- function(fit) {
  c(list(fit$design$fixed), unname(fit$design$further), fit$design$random)
}

# The columns of the model frame from which a part is built.
part_variables <- function(part) {
  union(names(named_variables(delete.response(part$terms))), part$offsets)
}

predictor_names <- function(fit, parts = design_parts(fit)) {
  unique(as.character(unlist(lapply(parts, part_variables))))
}

has_intercept <- function(part) {
  attr(part$terms, "intercept") == 1
}

part_text <- function(part) {
  terms <- c(part$labels, sprintf("offset(%s)", quote_name(part$offsets)))
  paste(c(if (!has_intercept(part)) "0" else if (length(terms) == 0) "1", terms), collapse = " + ")
}

grouping_text <- function(part) {
  paste(quote_name(part$keys), collapse = ":")
}

# The tool lists a grouping's effects in the order of its bars, which are written with any intercept first.
bars_in_order <- function(random) {
  order(!vapply(random, has_intercept, TRUE))
}

formula_text <- function(design, response) {
  left <- paste(quote_name(names(response)), collapse = ", ")
  bar_text <- function(part) sprintf("(%s %s %s)", part_text(part), part$bar, grouping_text(part))
  right <- c(part_text(design$fixed), vapply(design$random[bars_in_order(design$random)], bar_text, ""))
  paste(if (length(response) == 2) sprintf("cbind(%s)", left) else left, "~", paste(right, collapse = " + "))
}

part_matrix <- function(part, frame) {
  model.matrix(delete.response(part$terms), frame, part$contrasts)
}
