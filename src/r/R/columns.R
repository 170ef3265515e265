# The columns that the tool is given, for the rows of the fit or for new ones.

fit_columns <- function(fit) {
  frame <- fit$frame
  parts <- c(list(fit$design$fixed), unname(fit$design$further), fit$design$random)
  others <- c(unlist(lapply(fit$design$random, `[[`, "keys")), intersect("(weights)", names(frame)), option_columns(fit$options))
  distinct(c(response_columns(frame, fit$family), unlist(lapply(parts, part_columns, frame), FALSE), lapply(frame[others], as_column)))
}

# Groups, or the whole of the random terms, can be left out of new data when the command has no use for them.
new_columns <- function(fit, newdata, groups = TRUE, slopes = TRUE) {
  fixed <- new_frame(fit$design$fixed$terms, newdata, fit$design$fixed$levels)
  if ("(offset)" %in% fit$design$fixed$offsets) fixed[["(offset)"]] <- new_values(fit$call$offset, fit, newdata)
  own <- function(part) part_columns(part, new_frame(part$terms, newdata, part$levels))
  placeholder <- function(part) lapply(part_columns(part, fit$frame[1, , drop = FALSE]), rep, nrow(newdata))
  keys <- function(part) lapply(new_frame(part$grouping, newdata, check = FALSE), as_column)
  random <- fit$design$random
  pieces <- c(lapply(fit$design$further, own), lapply(random, if (slopes) own else placeholder), if (groups) lapply(random, keys))

  # A model without predictors still needs to be told how many rows there are.
  distinct(c(part_columns(fit$design$fixed, fixed), unlist(unname(pieces), FALSE), list("(row)" = as.double(seq_len(nrow(newdata))))))
}

new_frame <- function(terms, newdata, levels = NULL, check = TRUE) {
  # The fit's contrasts are applied later, and model.frame() would warn that it drops these.
  newdata[] <- lapply(newdata, `attr<-`, "contrasts", NULL)
  frame <- model.frame(delete.response(terms), newdata, na.action = na.pass, xlev = levels)
  if (check) .checkMFClasses(attr(terms, "dataClasses"), frame)
  frame
}

# An expression of the fit's call, such as its offset, in new rows.
new_values <- function(expression, fit, newdata) {
  values <- eval(expression, newdata, environment(fit$formula))
  if (NROW(values) != nrow(newdata)) fail(deparse1(expression), " has no value for the new rows. Write it in the columns of the data.")
  values
}

distinct <- function(columns) {
  columns[!duplicated(names(columns))]
}

part_columns <- function(part, frame) {
  columns <- if (part$expanded) {
    values <- unname(part_matrix(part, frame))
    setNames(lapply(which(part$assign > 0), function(j) values[, j]), part$columns)
  } else {
    lapply(frame[part$columns], function(values) if (is.double(values)) as.double(values) else as_column(values))
  }
  c(columns, lapply(frame[part$offsets], as.double))
}

response_columns <- function(frame, family) {
  response <- frame[[1]]
  if (NCOL(response) > 2) fail("The response ", names(frame)[1], " has ", ncol(response), " columns.")
  if (NCOL(response) == 2) {
    return(list("(successes)" = as.double(response[, 1]), "(failures)" = as.double(response[, 2])))
  }

  # As in glm(), a binomial factor's first level is failure, and all its others are success.
  if (family$name == "binomial" && nlevels(response) > 2) response <- as.integer(response) > 1
  setNames(list(as_column(if (is.logical(response)) as.double(response) else response)), names(frame)[1])
}

as_column <- function(values) {
  if (is.numeric(values) && !inherits(values, "integer64")) {
    return(as.double(values))
  }
  if (is.logical(values)) {
    return(as.vector(values))
  }
  values <- as.factor(values)
  structure(as.integer(values), levels = protect_labels(levels(values)), class = "factor")
}

# The tool trims labels and takes an empty one as missing, where R keeps such levels apart.
protect_labels <- function(labels) {
  changed <- is.na(labels) | grepl("^[\\h\\v]|[\\h\\v]$|^$", labels, perl = TRUE)
  labels[changed] <- encodeString(labels[changed], quote = "\"")
  labels
}
