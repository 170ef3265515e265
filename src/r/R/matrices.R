# The random effects as lme4's sparse matrices, and the leverages that follow from them.

# Z has the blocks in the order of VarCorr(), and in each block a unit's effects side by side.
random_matrix <- function(fit) {
  effects <- ranef(fit, condVar = FALSE)
  of_grouping <- function(grouping, group) {
    own <- Filter(function(part) part$group == group, fit$design$random)
    values <- do.call(cbind, lapply(own[bars_in_order(own)], part_matrix, fit$frame))
    units <- rownames(effects[[group]])
    unit <- match(unit_names(fit$frame[grouping$keys]), units)
    lapply(grouping$blocks, function(at) {
      columns <- outer((unit - 1) * length(at), seq_along(at), `+`)
      Matrix::sparseMatrix(
        c(row(columns)), c(columns), x = c(values[, at]), dims = c(length(unit), length(units) * length(at)),
        dimnames = list(row.names(fit$frame), rep(units, each = length(at)))
      )
    })
  }
  all <- groupings(fit)
  do.call(cbind, unlist(unname(Map(of_grouping, all, names(all)))))
}

# Lambda has a block's Cholesky factor, in units of sigma, for each of its units. The effects are Lambda u, for independent u.
relative_factor_matrix <- function(fit) {
  units <- ngrps.gpuglmm(fit)[names(block_figures(fit))]
  of_block <- function(block, count) Matrix::kronecker(Matrix::Diagonal(count), cholesky_factor(block) / sigma_or_one(fit))
  Matrix::bdiag(unname(Map(of_block, VarCorr(fit), units)))
}

# The effects in the order of Z's columns.
stacked_effects <- function(fit) {
  of_grouping <- function(effects, grouping) {
    block <- rep(seq_along(grouping$blocks), lengths(grouping$blocks))
    lapply(split(seq_along(block), block), function(at) t(effects[at]))
  }
  matrix(unlist(Map(of_grouping, ranef(fit, condVar = FALSE), groupings(fit))))
}

# Z Lambda, as a term of the penalised least squares that a linear model solves.
scaled_random_matrix <- function(fit, asked) {
  if (!has_constant_variance(fit) || !is.null(model.weights(fit$frame)) || length(option_columns(fit$options)) > 0) {
    fail(asked, " is for linear models with one residual SD and no weights.")
  }
  if (length(fit$design$random) == 0) {
    return(Matrix::Matrix(0, nrow(fit$frame), 0, sparse = TRUE))
  }
  random_matrix(fit) %*% relative_factor_matrix(fit)
}

# With A = [Z Lambda, X] and a penalty P of 1 on each u, the hat matrix is A (A'A + P)^-1 A'.
hatvalues.gpuglmm <- function(model, fullHatMatrix = FALSE, ...) {
  refuse_others(...)
  random <- scaled_random_matrix(model, "hatvalues()")
  all <- cbind(random, model.matrix(model))
  penalty <- Matrix::Diagonal(x = as.double(seq_len(ncol(all)) <= ncol(random)))
  factor <- Matrix::Cholesky(Matrix::forceSymmetric(Matrix::crossprod(all) + penalty), LDL = FALSE)
  root <- Matrix::solve(factor, Matrix::solve(factor, Matrix::t(all), system = "P"), system = "L")
  if (fullHatMatrix) Matrix::crossprod(root) else restore_rows(Matrix::colSums(root^2), model)
}
