# What insight, performance, parameters and ggeffects need of a fit. These methods are registered when those packages are loaded.
# They pass their own arguments down through `...`, so those can't be refused here.

# Many of their methods for lme4's fits call only lme4's generics, and so suit these fits as they are.
as_for_lme4 <- function(package, generic) {
  utils::getS3method(generic, "merMod", envir = asNamespace(package))
}

# insight's names for the components.
insight_components <- c(conditional = "cond", zero_inflated = "zi", dispersion = "disp")

components_named <- function(fit, component) {
  own <- insight_components[insight_components %in% names(components(fit))]
  if (identical(component, "all")) own else own[own == component | startsWith(names(own), component)]
}

find_formula.gpuglmm <- function(x, verbose = TRUE, ...) {
  formulas <- as_for_lme4("insight", "find_formula")(x, verbose = verbose, ...)
  further <- components_named(x, "all")[-1]
  formulas[names(further)] <- lapply(further, function(component) formula(x, component = component))
  formulas
}

find_parameters.gpuglmm <- function(x, effects = "all", component = "all", flatten = FALSE, ...) {
  effects <- one_of(effects, c("all", "fixed", "random"))
  own <- components_named(x, component)
  names <- if (effects != "random") lapply(own, function(component) names(fixef(x, component = component)))
  if (effects != "fixed" && "cond" %in% own) names$random <- lapply(ranef(x, condVar = FALSE), names)
  if (flatten) unique(unlist(names, use.names = FALSE)) else Filter(length, names)
}

get_parameters.gpuglmm <- function(x, effects = "fixed", component = "all", ...) {
  if (one_of(effects, c("fixed", "random")) == "random") {
    return(ranef(x))
  }
  table <- model_parameters.gpuglmm(x, effects = "fixed", component = component)
  data.frame(Parameter = table$Parameter, Estimate = table$Coefficient, table[intersect("Component", names(table))])
}

get_varcov.gpuglmm <- function(x, component = "conditional", vcov = NULL, ...) {
  if (!is.null(vcov)) fail("`vcov` can't be changed after the fit. For cluster-robust standard errors, fit with `robust = TRUE`.")
  own <- components_named(x, component)
  if (length(own) == 0) fail("The model has no `component` ", component, ".")
  if (length(own) == 1) {
    return(stats::vcov(x, component = own))
  }
  names <- unlist(lapply(own, function(name) paste0(components(x)[[name]]$prefix, names(fixef(x, component = name)))), use.names = FALSE)
  stats::vcov(x, full = TRUE)[names, names]
}

# The fit's own rows, and not what the call's data frame holds now.
get_data.gpuglmm <- function(x, effects = "all", component = "all", ...) {
  rows <- getData.gpuglmm(x)
  if (effects == "all" && component == "all") {
    return(rows)
  }
  rows[intersect(insight::find_variables(x, effects = effects, component = component, flatten = TRUE), names(rows))]
}

get_variance.gpuglmm <- function(x, ...) {
  if (is_ordinal(x) || length(components(x)) > 1 || !x$details$family %in% c("gaussian", "binomial", "poisson", "gamma")) {
    fail("insight can't divide the variance of this model. Fit it with `icc = TRUE`, and look in its `details`.")
  }
  as_for_lme4("insight", "get_variance")(x, ...)
}

# As for lme4's fits, rows without a known unit are predicted with effects of zero.
get_predicted.gpuglmm <- function(x, data = NULL, predict = "expectation", ci = 0.95, include_random = "default", ...) {
  type <- if (one_of(predict, c("expectation", "response", "link")) == "link") "link" else "response"
  if (is_ordinal(x) && type != "link") fail("An ordinal response has a probability for each category. Use predict() or marginal_effects().")
  groups <- names_in(frame_expressions(x)[key_names(x)])

  # ggeffects notes which variables it only holds constant. It predicts lme4's fits without those groupings, and so these too.
  is_population <- groups %in% names(attr(data, "constant.values"))
  if (identical(include_random, "default")) include_random <- is.null(data) || (all(groups %in% names(data)) && !all(is_population))
  if (any(is_population)) data[groups[is_population]] <- NA
  predicted_with_limits(x, data, if (!include_random) NA, type, ci)
}

# The limits are symmetric on the link's scale, unless a model for zeros leaves the mean without one.
predicted_with_limits <- function(fit, data, re.form, type, ci) {
  on_link <- type == "response" && is.null(zero_part(fit))
  link <- if (on_link) family(fit) else make.link("identity")
  own <- predict(fit, data, re.form, type = if (on_link) "link" else type, allow.new.levels = TRUE, se.fit = TRUE)
  margin <- qnorm((1 + (ci %||% NA_real_)) / 2) * own$se.fit
  ends <- list(link$linkinv(own$fit - margin), link$linkinv(own$fit + margin))
  limits <- list(SE = abs(link$mu.eta(own$fit)) * own$se.fit, CI_low = do.call(pmin, ends), CI_high = do.call(pmax, ends))
  structure(
    unname(link$linkinv(own$fit)),
    ci_data = if (!is.null(ci)) data.frame(limits, row.names = NULL), class = c("get_predicted", "numeric")
  )
}

r2.gpuglmm <- function(model, ...) {
  as_for_lme4("performance", "r2")(model, ...)
}

model_performance.gpuglmm <- function(model, ...) {
  as_for_lme4("performance", "model_performance")(model, ...)
}

check_singularity.gpuglmm <- function(x, ...) {
  as_for_lme4("performance", "check_singularity")(x, ...)
}

check_overdispersion.gpuglmm <- function(x, ...) {
  as_for_lme4("performance", "check_overdispersion")(x, ...)
}

model_parameters.gpuglmm <- function(model, ci = 0.95, ci_method = "Wald", effects = "all", component = "all", exponentiate = FALSE,
                                     verbose = TRUE, ...) {
  refuse_others(...)
  own <- c(components_named(model, component), if (is_ordinal(model) && component == "all") c(thresholds = "thresholds"))
  effects <- switch(one_of(effects, c("all", "fixed", "random")), all = c("fixed", "ran_pars"), fixed = "fixed", random = "ran_pars")
  tidy <- as.data.frame(tidy.gpuglmm(model, effects, NULL, exponentiate, TRUE, ci, ci_method, component = unname(own)))
  is_fixed <- tidy$effect == "fixed"
  columns <- list(
    Parameter = ifelse(is_fixed, tidy$term, sub("^cor__(.*)", "Cor (\\1)", sub("^sd__[(]?([^()]*)[)]?$", "SD (\\1)", tidy$term))),
    Coefficient = tidy$estimate, SE = tidy$std.error, CI = rep(ci, nrow(tidy)), CI_low = tidy$conf.low, CI_high = tidy$conf.high,
    z = tidy$statistic, df_error = tidy[["df"]] %||% ifelse(is_fixed, Inf, NA), p = tidy$p.value,
    Effects = ifelse(is_fixed, "fixed", "random"), Group = if (!all(is_fixed)) ifelse(is_fixed, "", tidy$group),
    Component = if (length(own) > 1) names(own)[match(tidy$component, own)]
  )
  if (has_t_tests(model)) names(columns)[names(columns) == "z"] <- "t"
  structure(
    list2DF(Filter(length, columns)),
    ci = ci, exponentiate = exponentiate, model_class = "gpuglmm", mixed_model = TRUE, digits = 2, ci_digits = 2, p_digits = 3,
    class = c("parameters_model", "see_parameters_model", "data.frame")
  )
}
