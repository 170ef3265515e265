# Tests of each fixed term in one fit, as lme4 and lmerTest give them.

# `type` is 1 for each term after those before it, 2 for each after those that do not contain it, and 3 for each after all others.
term_tests <- function(fit, type, ddf) {
  type <- (match(one_of(type, c("1", "2", "3", "I", "II", "III")), c("1", "2", "3", "I", "II", "III")) - 1) %% 3 + 1
  fit <- with_tests(fit, ddf %||% if (has_constant_variance(fit) && !fit$details$robust) "Satterthwaite" else "asymptotic", "ddf")
  labels <- attr(fit$design$fixed$terms, "term.labels")
  hypotheses <- Filter(nrow, setNames(if (type == 3) marginal_hypotheses(fit) else adjusted_hypotheses(fit, type), labels))
  tests <- lapply(hypotheses, function(weights) run_tool("test", fit, apply(weights, 1, hypothesis_text, fit = fit), json = TRUE))
  figure <- function(name) vapply(tests, function(test) as.double(test[[name]] %||% NA), 0)
  table <- if (has_t_tests(fit)) {
    squares <- figure("f") * sigma(fit)^2
    list(
      "Sum Sq" = squares * figure("df"), "Mean Sq" = squares, NumDF = figure("df"), DenDF = figure("denominatorDf"),
      "F value" = figure("f"), "Pr(>F)" = figure("p")
    )
  } else {
    list(Chisq = figure("chisq"), Df = figure("df"), "Pr(>Chisq)" = figure("p"))
  }
  method <- if (has_t_tests(fit)) "Variance Table with Satterthwaite's method" else "Deviance Table with Wald chisquare tests"
  heading <- paste("Type", strrep("I", type), "Analysis of", method)
  structure(data.frame(table, check.names = FALSE), heading = heading, class = c("anova", "data.frame"))
}

# For each term, weights of the coefficients. With X = QR, a row of R b is what its column adds to the earlier ones.
adjusted_hypotheses <- function(fit, type) {
  part <- fit$design$fixed
  estimated <- estimated_columns(fit)
  columns <- part_matrix(part, fit$frame)[, estimated | part$assign == 0, drop = FALSE]
  term <- part$assign[estimated | part$assign == 0]
  has_variable <- attr(part$terms, "factors") > 0
  lapply(seq_along(attr(part$terms, "term.labels")), function(tested) {
    containing <- which(colSums(has_variable[has_variable[, tested], , drop = FALSE]) == sum(has_variable[, tested]))
    sequence <- if (type == 1) seq_along(term) else order(term %in% containing, term != tested)
    added <- qr.R(qr(columns[, sequence, drop = FALSE]))
    (added / diag(added))[term[sequence] == tested, order(sequence)[term > 0 | !is_ordinal(fit)], drop = FALSE]
  })
}

# A term is tested with equal weights for the levels of every other factor, which are its coefficients under sum contrasts.
marginal_hypotheses <- function(fit) {
  if (anyNA(fixef(fit, add.dropped = TRUE))) fail("Tests of `type` 3 need a model without aliased coefficients. Use `type = 2`.")
  part <- fit$design$fixed
  own <- part_matrix(part, fit$frame)
  part$contrasts[] <- list("contr.sum")
  balanced <- part_matrix(part, fit$frame)
  weights <- zapsmall(qr.solve(balanced, own))[, estimated_columns(fit), drop = FALSE]
  lapply(seq_along(attr(part$terms, "term.labels")), function(tested) weights[attr(balanced, "assign") == tested, , drop = FALSE])
}

# lme4's table for one fit, in which each term is tested after those before it. With R'R the inverse of the estimates' covariance and
# R upper triangular, the squares of the elements of R b are the Wald statistics that each coefficient adds to the earlier ones.
sequential_tests <- function(fit) {
  part <- fit$design$fixed
  term <- part$assign[estimated_columns(fit)]
  variance <- sigma_or_one(fit)^2
  squares <- drop(chol(solve(vcov(fit))) %*% fixef(fit))^2 * variance
  sums <- rowsum(cbind(1, squares)[term > 0, , drop = FALSE], term[term > 0])
  table <- data.frame(
    npar = as.integer(sums[, 1]), "Sum Sq" = sums[, 2], "Mean Sq" = sums[, 2] / sums[, 1], "F value" = sums[, 2] / sums[, 1] / variance,
    row.names = attr(part$terms, "term.labels")[as.integer(rownames(sums))], check.names = FALSE
  )
  structure(table, heading = "Analysis of Variance Table", class = c("anova", "data.frame"))
}
