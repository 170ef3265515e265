# Changing a model, and choosing among its fixed terms.

getCall.gpuglmm <- function(x, ...) {
  refuse_others(...)
  call <- x$call
  if (inherits(call$formula, "terms")) call$formula <- formula(x)
  call
}

# As for any model in R, this runs the call again. Its old arguments are looked up where the fit was made, and its new ones from here.
update.gpuglmm <- function(object, formula., ..., evaluate = TRUE) {
  changes <- as.list(substitute(list(...)))[-1]
  if (length(changes) > 0 && !all(nzchar(names(changes) %||% ""))) fail("Every argument after the formula needs a name.")
  call <- getCall(object)
  call$formula <- if (missing(formula.)) formula(object) else update(formula(object), formula.)
  call <- as.call(utils::modifyList(as.list(call), changes))
  if (!evaluate) {
    return(call)
  }
  here <- parent.frame()
  there <- object$caller %||% here
  from_here <- c(all.names(as.call(c(quote(list), changes))), Filter(function(name) !exists(name, there), all.names(call)))
  found <- Filter(Negate(is.null), sapply(unique(from_here), get0, here, simplify = FALSE))
  eval(call, list2env(found, parent = there))
}

extractAIC.gpuglmm <- function(fit, scale = 0, k = 2, ...) {
  refuse_others(...)
  if (scale != 0) fail("`scale` must be 0, since these fits estimate any scale that they have.")
  if (length(option_columns(fit$options[c("level_weights", "sampling_weights")])) > 0) {
    fail("Survey weights give a pseudo-likelihood, so there is no AIC or likelihood-ratio test. Use the Wald tests of car::Anova().")
  }
  if (!is.null(fit$details$logPosterior)) {
    fail("A fit with a prior is not at the maximum of its likelihood, so it can't be used to choose terms. Use car::Anova().")
  }
  c(fit$details$parameters, AIC(logLik(fit, REML = FALSE), k = k))
}

drop1.gpuglmm <- function(object, scope, scale = 0, test = c("none", "Chisq", "LRT"), k = 2, trace = FALSE, ...) {
  refuse_others(...)
  labels <- if (missing(scope)) drop.scope(object) else if (is.character(scope)) scope else labels_in(object, scope)
  for (label in setdiff(labels, labels(terms(object)))) fail("`scope` has ", label, ", which is not a fixed term of the model.")
  term_changes(object, labels, without_term, "deletions", scale, one_of(test, c("none", "Chisq", "LRT")), k, trace)
}

add1.gpuglmm <- function(object, scope, scale = 0, test = c("none", "Chisq", "LRT"), k = 2, trace = FALSE, ...) {
  refuse_others(...)
  if (missing(scope)) fail("add1() needs a `scope` with the terms to try.")
  labels <- if (is.character(scope)) scope else add.scope(object, reformulate(c("1", labels_in(object, scope))))

  # step() takes the model's own random terms for candidates, if they are in its scope.
  is_random <- vapply(labels, function(label) length(find_bars(str2lang(label))) > 0, TRUE)
  own <- vapply(find_bars(formula(object)[[3]]), deparse1, "")
  for (label in setdiff(labels[is_random], own)) fail("`scope` has the random term ", label, ". Test it with anova().")
  term_changes(object, labels[!is_random], with_term, "additions", scale, one_of(test, c("none", "Chisq", "LRT")), k, trace)
}

labels_in <- function(fit, scope) {
  labels(terms(update(formula(terms(fit)), scope)))
}

# The table of drop1() or add1(). Fixed terms are compared by maximum likelihood, even in a REML fit.
term_changes <- function(fit, labels, change, kind, scale, test, k, trace) {
  heading <- c(paste("Single term", kind), "\nModel:", deparse1(formula(fit)))
  fit <- refitML.gpuglmm(fit)
  own <- extractAIC(fit, scale, k)
  compare <- function(label) {
    if (trace > 1) message("trying ", label)
    other <- change(fit, label)
    criterion <- extractAIC(other, scale, k)
    pair <- setNames(list(fit, other), c("the model", paste("the one that differs in", label)))
    tested <- if (test != "none") without_warnings("not-nested", likelihood_ratio_tests(pair, NULL))[2, c("Chisq", "Pr(>Chisq)")]
    c(abs(criterion[1] - own[1]), criterion[2], unlist(tested) %||% c(NA, NA))
  }
  table <- as.data.frame(rbind(c(NA, own[2], NA, NA), t(vapply(labels, compare, numeric(4)))))
  dimnames(table) <- list(c("<none>", labels), c("Df", "AIC", "LRT", "Pr(>Chi)"))
  structure(if (test == "none") table[1:2] else table, heading = heading, class = c("anova", "data.frame"))
}

# The smaller model is fitted to the fit's own rows, which include none that only the dropped term made incomplete.
without_term <- function(fit, label) {
  part <- fit$design$fixed
  terms <- terms_in_frame(update(formula(part$terms), paste("~ . -", label)), fit$frame, is_ordinal(fit))
  taken <- c(names(fit$frame), unlist(lapply(design_parts(fit)[-1], `[[`, "columns")))
  fit$design$fixed <- describe_part(terms, fit$frame, part$contrasts, taken)
  fit$design$fixed$offsets <- part$offsets
  refit_with(fit)
}

# A new term needs the data, so they must still be what was fitted.
with_term <- function(fit, label) {
  fit$call <- fit$call[!names(fit$call) %in% once_only]
  larger <- without_warnings(fit$details$warnings$code, update(fit, paste("~ . +", label)))
  if (!identical(c(larger$frame[names(fit$frame)]), c(fit$frame))) {
    fail("The model with ", label, " has other rows than the fit. Either the term has missing values, or the data have changed.")
  }
  larger
}
