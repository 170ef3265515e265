# The columns that the tool is given, for the rows of the fit or for new ones.

fit_columns <- function(fit) {
  frame <- fit$frame
  others <- c(key_names(fit), intersect("(weights)", names(frame)), option_columns(fit$options))
  distinct(c(response_columns(frame, fit$family), columns_of_parts(design_parts(fit), frame), lapply(frame[others], as_column)))
}

# Groups, or the whole of the random terms, can be left out of new data when the command has no use for them.
new_columns <- function(fit, newdata, groups = TRUE, slopes = TRUE) {
  parts <- c(list(fit$design$fixed), unname(fit$design$further), if (slopes) fit$design$random)
  frame <- new_frame(fit, newdata, predictor_names(fit, parts))
  keys <- if (groups) lapply(new_frame(fit, newdata, NULL, key_names(fit)), as_column)
  placeholders <- if (!slopes) lapply(columns_of_parts(fit$design$random, fit$frame[1, , drop = FALSE]), rep, nrow(newdata))
  distinct(c(predictor_columns(fit, frame, parts), placeholders, keys))
}

# A model without predictors still needs to be told how many rows there are.
predictor_columns <- function(fit, frame, parts = design_parts(fit)) {
  distinct(c(columns_of_parts(parts, frame), list("(row)" = as.double(seq_len(nrow(frame))))))
}

key_names <- function(fit) {
  unique(unlist(lapply(fit$design$random, `[[`, "keys")))
}

columns_of_parts <- function(parts, frame) {
  unlist(lapply(parts, part_columns, frame), recursive = FALSE)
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
  if (inherits(response, "Surv")) fail("The response ", names(frame)[1], " is a survival time, which these models can't fit.")
  if (inherits(response, "difftime")) response <- as.double(response)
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
