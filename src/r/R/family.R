# R's families, as the tool names them. A name that is no family of R's, such as "negbin", is left for the tool to judge.

tool_family <- function(family, link) {
  if (is.character(family) && !family %in% c("Gamma", "nbinom2", "truncated_poisson", "truncated_nbinom2")) {
    return(list(name = family, link = link))
  }
  if (is.character(family)) family <- list(family = family, link = if (family == "Gamma") "inverse")
  if (identical(family, base::gamma) || identical(family, base::beta)) fail("Write this family in quotes, as \"gamma\" or \"beta\".")
  if (is.function(family)) family <- family()
  if (!is.list(family) || !is.character(family$family)) fail("`family` must be a family such as binomial(\"probit\"), or the name of one.")
  if (startsWith(family$family, "Negative Binomial")) {
    fail("negative.binomial() fixes theta, which gpuglmm estimates. Use family = \"negbin\".")
  }
  name <- sub("^truncated_(poisson|nbinom2)$", "\\1", family$family)
  list(name = switch(name, Gamma = "gamma", nbinom2 = "negbin", name), link = link %||% family$link, truncated = name != family$family)
}

family.gpuglmm <- function(object, ...) {
  refuse_others(...)
  name <- object$details$family
  link <- make.link(object$details$link)
  switch(name,
    binomial = binomial(link),
    poisson = poisson(link),
    gaussian = gaussian(link),
    gamma = Gamma(link),
    structure(c(list(family = name, link = link$name), link[c("linkfun", "linkinv", "mu.eta", "valideta")]), class = "family")
  )
}

# Whether the family's variance has a free factor, which lme4 calls sigma squared.
has_scale <- function(fit) {
  fit$details$family %in% c("gaussian", "gamma") && !is.null(fit$details$dispersion)
}

weights_are_trials <- function(fit) {
  response <- fit$frame[[1]]
  fit$family$name %in% c("binomial", "betabinomial") && is_numbers(response) && any(response %% 1 != 0)
}

is_ordinal <- function(fit) {
  fit$family$name == "ordinal"
}

# The others have no saturated model from which to measure a row's deviance.
has_deviance_residuals <- function(fit) {
  !fit$details$family %in% c("ordinal", "beta", "betabinomial") && is.null(zero_part(fit))
}

is_linear <- function(fit) {
  fit$details$family == "gaussian" && fit$details$link == "identity"
}

has_constant_variance <- function(fit) {
  is_linear(fit) && has_scale(fit) && is.null(zero_part(fit)) && is.null(fit$options[["classes"]])
}

# A model of the dispersion leaves no single sigma.
sigma.gpuglmm <- function(object, ...) {
  refuse_others(...)
  if (object$details$family %in% c("gaussian", "gamma") && !has_scale(object)) NA_real_ else sigma_or_one(object)
}

sigma_or_one <- function(fit) {
  if (has_scale(fit)) as_sigma(fit, fit$details$dispersion) else 1
}

as_sigma <- function(fit, dispersion) {
  if (fit$details$family == "gamma") 1 / sqrt(dispersion) else dispersion
}
