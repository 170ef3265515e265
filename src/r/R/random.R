# The random effects, in lme4's arrangement.

# For each grouping, from the one with the most units: the tool's record of it, R's names for its effects, and which effects are correlated.
groupings <- function(fit) {
  parts <- fit$design$random
  describe <- function(group) {
    own <- Filter(function(part) part$group == group, parts)
    levels <- fit$details$random
    row <- match(gsub("`", "", grouping_text(own[[1]])), gsub("`", "", levels$group))
    level <- lapply(levels, function(field) if (is.list(field)) field[[row]] else field[row])
    widths <- lengths(lapply(own, `[[`, "names"))
    if (length(level$terms) != sum(widths)) fail("The tool's random effects of ", group, " are not R's.")

    # Positions are among the tool's effects, and come in the order of the user's bars.
    order <- bars_in_order(own)
    positions <- unname(split(seq_len(sum(widths)), rep(order, widths[order])))
    names <- unlist(lapply(own[order], `[[`, "names"))
    blocks <- unlist(Map(function(part, at) if (part$bar == "||") as.list(at) else list(at), own, positions), recursive = FALSE)
    list(level = level, names = names, blocks = blocks, keys = own[[1]]$keys)
  }
  found <- sapply(unique(vapply(parts, `[[`, "", "group")), describe, simplify = FALSE)
  units <- vapply(found, function(grouping) grouping$level$units, 0)
  if (any(diff(units) > 0)) found[rev(order(units))] else found
}

# For each block of correlated effects, a matrix with a figure of the SDs on its diagonal and of the correlations off it.
# The suffix chooses the figure: "" for the estimate, or "Se", "Lower" or "Upper". The scale "vcov" has variances and covariances.
block_figures <- function(fit, suffix = "", scale = "sdcor") {
  fields <- paste0(if (scale == "sdcor") c("sd", "corr") else c("var", "cov"), suffix)
  of_grouping <- function(grouping) {
    figures <- diag(as.double(grouping$level[[fields[1]]]), length(grouping$names))
    figures[lower.tri(figures)] <- as.double(grouping$level[[fields[2]]])
    figures[upper.tri(figures)] <- t(figures)[upper.tri(figures)]
    dimnames(figures) <- list(grouping$names, grouping$names)
    lapply(grouping$blocks, function(at) figures[at, at, drop = FALSE])
  }
  blocks <- lapply(groupings(fit), of_grouping)
  setNames(as.list(unlist(unname(blocks), recursive = FALSE)), rep(names(blocks), lengths(blocks)))
}

# The SDs and correlations, with each block's lower triangle column by column, and then sigma. var2 is NA for an SD.
variance_table <- function(fit, scale = "sdcor") {
  lower_triangles <- function(blocks) as.double(unlist(lapply(blocks, function(block) block[lower.tri(block, diag = TRUE)])))
  blocks <- block_figures(fit, "", scale)
  named <- function(index) unlist(lapply(blocks, function(block) rownames(block)[index(block)[lower.tri(block, diag = TRUE)]]))
  on_diagonal <- lower_triangles(lapply(blocks, function(block) diag(nrow(block)))) == 1
  table <- data.frame(
    group = rep(as.character(names(blocks)), vapply(blocks, function(block) choose(nrow(block) + 1, 2), 0)),
    var1 = as.character(named(col)), var2 = replace(as.character(named(row)), on_diagonal, NA), estimate = lower_triangles(blocks),
    se = lower_triangles(block_figures(fit, "Se", scale)),
    lower = lower_triangles(block_figures(fit, "Lower", scale)), upper = lower_triangles(block_figures(fit, "Upper", scale))
  )
  if (has_scale(fit)) {
    details <- fit$details
    is_sd <- details$family == "gaussian"
    limits <- as_sigma(fit, c(details$dispersionLower %||% NA, details$dispersionUpper %||% NA))[if (is_sd) 1:2 else 2:1]
    power <- if (scale == "sdcor") 1 else 2
    se <- power * sigma(fit)^(power - 1) * if (is_sd) details$dispersionSe %||% NA else NA
    table[nrow(table) + 1, ] <- list("Residual", NA, NA, sigma(fit)^power, se, limits[1]^power, limits[2]^power)
  }
  table
}

# As in lme4, a `sigma` takes the place of the fit's, and the SDs keep their ratios to it.
VarCorr.gpuglmm <- function(x, sigma = 1, ...) {
  refuse_others(...)
  multiple <- if (missing(sigma)) 1 else sigma / sigma_or_one(x)
  covariance <- function(figures) {
    sds <- setNames(multiple * diag(figures), rownames(figures))
    diag(figures) <- 1
    structure(replace(figures, is.na(figures), 0) * outer(sds, sds), stddev = sds, correlation = figures)
  }
  blocks <- lapply(block_figures(x), covariance)
  names(blocks) <- make.unique(as.character(names(blocks)))
  structure(blocks, sc = multiple * stats::sigma(x), useSc = has_scale(x), class = "VarCorr.gpuglmm")
}

as.data.frame.VarCorr.gpuglmm <- function(x, row.names = NULL, optional = FALSE, order = c("cov.last", "lower.tri"),
                                          stringsAsFactors = FALSE, ...) {
  refuse_others(...)
  by_column <- one_of(order, c("cov.last", "lower.tri")) == "lower.tri"
  rows <- function(group, block) {
    pairs <- which(lower.tri(block), arr.ind = TRUE)
    table <- data.frame(
      grp = group, var1 = c(rownames(block), rownames(block)[pairs[, "col"]]),
      var2 = c(rep(NA_character_, nrow(block)), rownames(block)[pairs[, "row"]]),
      vcov = unname(c(diag(block), block[pairs])), sdcor = unname(c(attr(block, "stddev"), attr(block, "correlation")[pairs]))
    )
    if (by_column) table[base::order(c(seq_len(nrow(block)), pairs[, "col"])), ] else table
  }
  residual <- if (attr(x, "useSc")) data.frame(grp = "Residual", var1 = NA, var2 = NA, vcov = attr(x, "sc")^2, sdcor = attr(x, "sc"))
  data.frame(do.call(rbind, c(unname(Map(rows, names(x), x)), list(residual))), row.names = row.names, stringsAsFactors = stringsAsFactors)
}

ranef.gpuglmm <- function(object, condVar = TRUE, drop = FALSE, whichel = NULL, ...) {
  refuse_others(...)
  of_grouping <- function(grouping) {
    rows <- object$effects[object$effects$group == grouping$level$group, ]
    units <- lapply(grouping$keys, unit_values, rows[seq_len(grouping$level$units), ], object$frame)
    effects <- unlist(grouping$blocks)
    sorted <- do.call(order, units)
    arranged <- function(values) matrix(values, length(sorted))[sorted, effects, drop = FALSE]
    means <- arranged(rows$estimate)
    dimnames(means) <- list(make.unique(unit_names(units)[sorted]), grouping$names[effects])
    if (drop && ncol(means) == 1) {
      return(structure(means[, 1], postVar = if (condVar) c(arranged(rows$std.error))^2))
    }
    structure(as.data.frame(means), postVar = if (condVar) diagonals(arranged(rows$std.error)^2))
  }
  all <- groupings(object)
  for (name in setdiff(whichel, c(names(all), seq_along(all)))) fail("`whichel` has ", name, ", which is not a grouping of the model.")
  structure(lapply(all[whichel %||% names(all)], of_grouping), class = c("ranef.gpuglmm", "ranef.mer"))
}

# A grouping variable's own values for the labels in the tool's table of effects, which renames a column that has one of its titles.
unit_values <- function(key, rows, frame) {
  labels <- rows[[paste0(key, ".label")]] %||% rows[[key]]
  if (is.double(as_column(frame[[key]][1]))) {
    return(as.double(labels))
  }
  known <- levels(as.factor(frame[[key]]))
  position <- match(labels, protect_labels(known))
  factor(ifelse(is.na(position), labels, known[position]), union(known, labels), exclude = NULL)
}

unit_names <- function(values) {
  spell <- function(own) if (is.numeric(own)) sprintf(ifelse(own %% 1 == 0 & !is.na(own), "%.0f", "%.15g"), as.double(own)) else own
  do.call(paste, c(lapply(unname(values), spell), sep = ":"))
}

# A matrix for each unit. The tool gives the variances of a unit's effects, but not their covariances.
diagonals <- function(variances) {
  matrices <- array(NA_real_, c(ncol(variances), ncol(variances), nrow(variances)))
  for (j in seq_len(ncol(variances))) matrices[j, j, ] <- variances[, j]
  matrices
}

as.data.frame.ranef.gpuglmm <- function(x, row.names = NULL, optional = FALSE, stringsAsFactors = FALSE, ...) {
  refuse_others(...)
  rows <- function(group, effects) {
    variances <- attr(effects, "postVar")
    table <- data.frame(
      grpvar = group, term = factor(rep(names(effects), each = nrow(effects)), unique(names(effects))),
      grp = factor(rownames(effects), rownames(effects)[order(effects[[1]])]), condval = unlist(effects, use.names = FALSE)
    )
    if (!is.null(variances)) table$condsd <- sqrt(unlist(lapply(seq_along(effects), function(j) variances[j, j, ])))
    table
  }
  data.frame(do.call(rbind, unname(Map(rows, names(x), x))), row.names = row.names, stringsAsFactors = stringsAsFactors)
}

coef.gpuglmm <- function(object, ...) {
  refuse_others(...)
  fixed <- fixef(object)
  effects <- ranef(object, condVar = FALSE)
  only_random <- setdiff(unlist(lapply(effects, names)), names(fixed))
  fixed <- c(setNames(numeric(length(only_random)), only_random), fixed)
  structure(class = "coef.mer", lapply(effects, function(own) {
    table <- as.data.frame(matrix(fixed, nrow(own), length(fixed), byrow = TRUE, dimnames = list(rownames(own), names(fixed))))
    table[names(own)] <- table[names(own)] + own
    table
  }))
}

ngrps.gpuglmm <- function(object, ...) {
  refuse_others(...)
  vapply(groupings(object), function(grouping) grouping$level$units, 0)
}
